#pragma once

#include "cli/command.h"
#include "weft/key.h"

namespace weft::cli {

// Where the key of an encrypted pool comes from.
struct KeyArguments {
  std::optional<std::string> file;
  std::optional<std::string> command;

  Parameter FileOption();
  Parameter CommandOption();

  bool is_given() const { return file || command; }

  // Reads one that is given. Else it is the library's default, and then a prompt on the terminal.
  Key Get(const std::function<bool()>& cancelled = {}) const;
};

}  // namespace weft::cli
