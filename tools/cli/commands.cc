#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> AllCommands() {
  std::vector<Command> commands;
  for (const auto& group : {PoolCommands(), BenchCommands(), CodeCommands(), {HelpCommand()}}) {
    commands.insert(commands.end(), group.begin(), group.end());
  }
  return commands;
}

}  // namespace weft::cli
