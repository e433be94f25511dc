#pragma once

// A command declares itself once. Parsing, --help, the man page and completion all read that.
//
//   Command RemoveCommand() {
//     auto arguments = std::make_shared<RemoveArguments>();
//     return {.name = "rm",
//             .summary = "Remove files",
//             .examples = {"weft rm pool.toml -r photos/2019"},
//             .parameters = {{"POOL", &arguments->pool, "The pool file"},
//                            {"NAME...", &arguments->names, "What to remove"},
//                            {"-r, --recursive", &arguments->recursive, "Remove whole trees"}},
//             .run = [arguments] { return Remove(*arguments); }};
//   }

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "cli/exit_code.h"

namespace weft::cli {

// Typed as 4096, 64k, 64KiB or 1.5G.
struct Size {
  uint64_t bytes = 0;
};

// Typed as a size above zero, with or without "/s".
struct Rate {
  uint64_t bytes_per_second = 0;
};

// Where a parameter's value goes. A target keeps what it holds unless the parameter is given.
// Integers are decimal or 0x hexadecimal, and never negative.
using ShardOutput = std::variant<bool*,                                               // A flag.
                                 int*, std::optional<int>*,                           //
                                 uint64_t*, std::optional<uint64_t>*,                 //
                                 std::string*, std::optional<std::string>*,           //
                                 Size*, std::optional<Size>*,                         //
                                 Rate*, std::optional<Rate>*,                         //
                                 std::vector<std::string>*,                           // Repeats.
                                 std::vector<std::pair<std::string, std::string>>*>;  // Pairs.

struct Parameter {
  // As --help shows it. Positional: "POOL", "[NAME]", "DISK...", "[DIR...]"; the optional ones and
  // the list come last. Options: "--json", "-r, --recursive", "-k K", "--replace OLD NEW".
  std::string_view syntax;
  ShardOutput target;
  std::string_view help;
  // For an option that must be given. A positional says so by its syntax.
  bool required = false;
  // If there are any, the only values accepted.
  std::vector<std::string_view> choices;

  bool is_option() const { return syntax.front() == '-'; }
  // An option's spellings, such as {"-r", "--recursive"}.
  std::vector<std::string_view> OptionNames() const;
  // The words that stand for its values, such as {"OLD", "NEW"} or {"DISK"}.
  std::vector<std::string_view> ValueNames() const;
};

struct Command {
  std::string_view name;
  // One line, without a full stop.
  std::string_view summary;
  // Optional paragraphs for --help and the man page. Lines are wrapped; "\n" starts a new one.
  std::string_view details;
  std::vector<std::string_view> examples;
  std::vector<Parameter> parameters;
  // Runs after the targets are filled. It may throw Error, which is printed and sets the exit code.
  std::function<ExitCode()> run;
};

// Every command, in the order of --help.
std::vector<Command> AllCommands();

// Throws the error that means exit code 2.
[[noreturn]] inline void UsageError(const std::string& message) {
  throw Error(ErrorCode::kInvalidArgument, message);
}

}  // namespace weft::cli
