#pragma once

#include "cli/command.h"

namespace weft::cli {

// Each group is defined in a folder of its own.
std::vector<Command> PoolCommands();
std::vector<Command> BenchCommands();
std::vector<Command> CodeCommands();

Command HelpCommand();

}  // namespace weft::cli
