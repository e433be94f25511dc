// The only file that includes CLI11, which is slow to compile.

#include "cli/arguments.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <climits>

#include "cli/text.h"
#include "cli/units.h"

namespace weft::cli {
namespace {

using Values = std::vector<std::string>;

// Converts the values of one parameter to the type of its target.
struct StoreValues {
  std::string_view name;
  const Values& values;

  void operator()(bool* flag) const { *flag = true; }
  void operator()(std::string* text) const { *text = values.back(); }
  void operator()(Values* list) const { *list = values; }
  void operator()(uint64_t* number) const { *number = Parse(ParseInteger, "a whole number"); }
  void operator()(Size* size) const {
    size->bytes = Parse(ParseSize, "a size such as 64k or 1.5G");
  }
  void operator()(Rate* rate) const {
    rate->bytes_per_second = Parse(ParseRate, "a rate such as 150M");
  }
  void operator()(int* number) const {
    const uint64_t wide = Parse(ParseInteger, "a whole number");
    if (wide > INT_MAX) UsageError(fmt::format("{}: {} is too large", name, values.back()));
    *number = static_cast<int>(wide);
  }
  void operator()(std::vector<std::pair<std::string, std::string>>* pairs) const {
    for (size_t i = 0; i + 1 < values.size(); i += 2) pairs->emplace_back(values[i], values[i + 1]);
  }
  template <typename Value>
  void operator()(std::optional<Value>* optional) const {
    (*this)(&optional->emplace());
  }

  uint64_t Parse(std::optional<uint64_t> (*parse)(std::string_view),
                 std::string_view expected) const {
    const std::optional<uint64_t> number = parse(values.back());
    if (!number) UsageError(fmt::format("{}: '{}' is not {}", name, values.back(), expected));
    return *number;
  }
};

void Store(const Parameter& parameter, std::string_view name, const Values& values) {
  const auto& choices = parameter.choices;
  for (const std::string& value : values) {
    if (choices.empty() || std::count(choices.begin(), choices.end(), value) > 0) continue;
    UsageError(fmt::format("{}: '{}' is not one of {}{}", name, value, fmt::join(choices, ", "),
                           Suggestion(value, choices)));
  }
  std::visit(StoreValues{name, values}, parameter.target);
}

[[noreturn]] void WrongUsage(const Command& command, std::string_view problem) {
  UsageError(fmt::format("{}; see 'weft {} --help'", problem, command.name));
}

// CLI11 reads "[a,b]" as a list, but here it is a file's name. No argument can hold a NUL, so one
// in front hides the bracket. It also keeps an empty argument from being dropped.
std::string Hide(const std::string& word) {
  return word.empty() || word.front() == '[' ? '\0' + word : word;
}

Values Unhidden(Values words) {
  for (std::string& word : words) std::erase(word, '\0');
  return words;
}

void StorePositionals(const Command& command, const Values& words) {
  auto next = words.begin();
  for (const Parameter& parameter : command.parameters) {
    if (parameter.is_option()) continue;
    const std::string_view name = parameter.ValueNames().front();
    if (next == words.end()) {
      if (parameter.syntax.front() != '[') WrongUsage(command, fmt::format("{} is missing", name));
      continue;
    }
    const auto end = std::holds_alternative<Values*>(parameter.target) ? words.end() : next + 1;
    Store(parameter, name, Values(next, end));
    next = end;
  }
  if (next != words.end()) WrongUsage(command, fmt::format("unexpected argument '{}'", *next));
}

void StoreOptions(const Command& command, const CLI::App& parser) {
  for (const Parameter& parameter : command.parameters) {
    if (!parameter.is_option()) continue;
    const std::string name(parameter.OptionNames().back());
    const Values values = Unhidden(parser.get_option(name)->results());
    if (!values.empty()) {
      // A flag's value is "true", unless it was typed as --flag=something.
      if (parameter.ValueNames().empty() && values.back() != "true") {
        WrongUsage(command, name + " takes no value");
      }
      Store(parameter, name, values);
    } else if (parameter.required) {
      WrongUsage(command, name + " is missing");
    }
  }
}

// Returns all their names.
std::vector<std::string_view> DeclareOptions(const Command& command, CLI::App& parser) {
  std::vector<std::string_view> all_names = {"--help"};
  for (const Parameter& parameter : command.parameters) {
    if (!parameter.is_option()) continue;
    const std::vector<std::string_view> names = parameter.OptionNames();
    all_names.insert(all_names.end(), names.begin(), names.end());
    const std::string spellings = fmt::format("{}", fmt::join(names, ","));
    const std::vector<std::string_view> values = parameter.ValueNames();
    if (values.empty()) {
      parser.add_flag(spellings);
    } else {
      parser.add_option(spellings)
          ->type_name(fmt::format("{}", fmt::join(values, " ")))
          ->type_size(static_cast<int>(values.size()))
          ->take_all();
    }
  }
  return all_names;
}

}  // namespace

const Command& FindCommand(std::span<const Command> commands, std::string_view name) {
  std::vector<std::string_view> names;
  for (const Command& command : commands) {
    if (command.name == name) return command;
    names.push_back(command.name);
  }
  const std::string suggestion =
      name == "heal" ? "; did you mean 'rebuild --heal'?" : Suggestion(name, names);
  UsageError(fmt::format("unknown command '{}'{}", name,
                         suggestion.empty() ? "; see 'weft --help'" : suggestion));
}

Request ParseArguments(const Command& command, std::span<const std::string> words) {
  CLI::App parser;
  parser.allow_extras();
  const std::vector<std::string_view> option_names = DeclareOptions(command, parser);
  const CLI::Option* const positionals =
      parser.add_option("ARGUMENT")->expected(0, -1)->allow_extra_args()->take_all();
  Values reversed(words.size());
  std::transform(words.rbegin(), words.rend(), reversed.begin(), Hide);
  try {
    parser.parse(reversed);
  } catch (const CLI::CallForHelp&) {
    return Request::kHelp;
  } catch (const CLI::ArgumentMismatch& error) {
    const std::string_view text = error.what();
    WrongUsage(command, fmt::format("{} lacks a value", text.substr(0, text.find(':'))));
  } catch (const CLI::ParseError& error) {
    WrongUsage(command, error.what());
  }
  for (const std::string& unknown : parser.remaining()) {
    if (unknown == "--") continue;
    const std::string problem = fmt::format("unknown option '{}'", unknown);
    const std::string suggestion = Suggestion(unknown, option_names);
    if (suggestion.empty()) WrongUsage(command, problem);
    UsageError(problem + suggestion);
  }
  StorePositionals(command, Unhidden(positionals->results()));
  StoreOptions(command, parser);
  return Request::kRun;
}

}  // namespace weft::cli
