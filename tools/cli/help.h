#pragma once

// The table of commands, as text for people, for man and for bash.

#include <span>
#include <string>

#include "cli/command.h"

namespace weft::cli {

std::string Overview(std::span<const Command> commands);
std::string CommandHelp(const Command& command);
std::string ManPage(std::span<const Command> commands);
std::string BashCompletion(std::span<const Command> commands);

}  // namespace weft::cli
