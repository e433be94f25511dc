#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> BenchCommands() { return {}; }

}  // namespace weft::cli
