#pragma once

#include "cli/command.h"

namespace weft::cli {

Command HelpCommand();

}  // namespace weft::cli
