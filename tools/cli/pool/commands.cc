#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> PoolCommands() { return {}; }

}  // namespace weft::cli
