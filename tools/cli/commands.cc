#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> AllCommands() {
  return {
      HelpCommand(),
  };
}

}  // namespace weft::cli
