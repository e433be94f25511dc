#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> CodeCommands() { return {}; }

}  // namespace weft::cli
