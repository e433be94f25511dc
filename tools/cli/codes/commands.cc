#include "cli/codes/commands.h"

#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> CodeCommands() { return {PlanCommand(), CodeCommand()}; }

}  // namespace weft::cli
