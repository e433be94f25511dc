#pragma once

#include <span>
#include <string>
#include <string_view>

#include "cli/command.h"

namespace weft::cli {

// The command of that name. Throws a usage error that suggests a near one.
const Command& FindCommand(std::span<const Command> commands, std::string_view name);

enum class Request { kRun, kHelp };

// Fills the command's targets from the words after its name. Throws a usage error.
Request ParseArguments(const Command& command, std::span<const std::string> words);

}  // namespace weft::cli
