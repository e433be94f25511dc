#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace weft::cli {

// A user's command, for /bin/sh. What it is told comes in its environment and on stdin, and never
// becomes part of the command.
struct Hook {
  std::string command;
  std::chrono::duration<double> time_limit;  // After it, the command and its children are killed.
  std::function<bool()> cancelled;

  // Each variable is NAME=VALUE. Gives how it failed, unless it exits with 0.
  std::optional<std::string> Run(std::vector<std::string> variables,
                                 const std::string& input) const;
};

}  // namespace weft::cli
