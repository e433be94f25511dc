#pragma once

#include "cli/command.h"

namespace weft::cli {

Command CodeCommand();
Command PlanCommand();

}  // namespace weft::cli
