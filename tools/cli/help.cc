#include "cli/help.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/output.h"
#include "cli/text.h"

namespace weft::cli {
namespace {

struct Definition {
  std::string_view term;
  std::string meaning;
};

constexpr std::string_view kTagline = "store files over several disks, and survive losing some";

std::vector<Definition> ExitStatuses() {
  return {{"0", "Done"},
          {"1", "Failed; stored data is as it was, apart from files reported as stored"},
          {"2", "Usage error"},
          {"3", "Everything is readable, but protection is reduced"},
          {"4", "Some data cannot be read"}};
}

std::vector<Definition> EnvironmentVariables() {
  return {{"WEFT_KERNEL", "Forces a coding kernel; 'weft info' lists those that this CPU runs"},
          {"WEFT_KEY_FILE", "The file with the key of an encrypted pool"},
          {"WEFT_DISK_TIMEOUT", "Seconds after which a disk that does not answer is given up (60)"},
          {"WEFT_IO", "Forces an I/O back end: uring or posix"},
          {"NO_COLOR", "Turns colour off"}};
}

std::vector<Definition> ParameterDefinitions(const Command& command) {
  std::vector<Definition> definitions;
  for (const Parameter& parameter : command.parameters) {
    std::string meaning(parameter.help);
    if (!parameter.choices.empty()) {
      meaning += fmt::format(": {}", fmt::join(parameter.choices, ", "));
    }
    definitions.push_back({parameter.syntax, meaning});
  }
  return definitions;
}

std::string Synopsis(const Command& command) {
  std::string synopsis = fmt::format("weft {}", command.name);
  bool has_options = false;
  for (const Parameter& parameter : command.parameters) {
    if (!parameter.is_option()) {
      synopsis += fmt::format(" {}", parameter.syntax);
    } else if (parameter.required) {
      synopsis += fmt::format(" {} {}", parameter.OptionNames().front(),
                              fmt::join(parameter.ValueNames(), " "));
    } else {
      has_options = true;
    }
  }
  return has_options ? synopsis + " [options]" : synopsis;
}

// The first line is taken to be indented already.
std::string Wrap(std::string_view text, size_t indent) {
  constexpr size_t kColumns = 80;
  std::string wrapped;
  for (const std::string_view line : Split(text, "\n")) {
    size_t column = indent;
    for (const std::string_view word : Split(line, " ")) {
      if (column > indent && column + 1 + word.size() > kColumns) {
        wrapped.append("\n").append(indent, ' ');
        column = indent;
      }
      const std::string_view space = column > indent ? " " : "";
      wrapped.append(space).append(word);
      column += space.size() + word.size();
    }
    wrapped += '\n';
  }
  return wrapped;
}

std::string HelpSection(std::string_view title, const std::vector<Definition>& definitions) {
  if (definitions.empty()) return "";
  size_t width = 0;
  for (const Definition& definition : definitions) width = std::max(width, definition.term.size());
  std::string text = fmt::format("\n{}\n", Paint(title, Color::kBold));
  for (const auto& [term, meaning] : definitions) {
    text += fmt::format("  {:{}}  {}", term, width, Wrap(meaning, width + 4));
  }
  return text;
}

// Lines that roff prints as they are.
std::string Roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char letter : text) {
    if (letter == '\\') {
      escaped += "\\e";
    } else if (letter == '-') {
      escaped += "\\-";
    } else if (letter == '\'') {
      escaped += "\\(aq";
    } else if (letter == '\n') {
      escaped += "\n.br\n\\&";
    } else {
      escaped += letter;
    }
  }
  return escaped;
}

std::string RoffList(const std::vector<Definition>& definitions) {
  std::string text;
  for (const auto& [term, meaning] : definitions) {
    text += fmt::format(".TP\n\\fB{}\\fR\n{}\n", Roff(term), Roff(meaning));
  }
  return text;
}

// Sets `options`, those of them that take a value, and the `choices` for each positional.
std::string CompletionCase(const Command& command) {
  std::vector<std::string_view> options = {"--help"};
  std::vector<std::string_view> valued;
  std::string choices;
  for (const Parameter& parameter : command.parameters) {
    if (!parameter.is_option()) choices += fmt::format("'{}' ", fmt::join(parameter.choices, " "));
    for (const std::string_view name : parameter.OptionNames()) {
      options.push_back(name);
      if (!parameter.ValueNames().empty()) valued.push_back(name);
    }
  }
  return fmt::format("    {}) options='{}' valued=' {} ' choices=({}) ;;\n", command.name,
                     fmt::join(options, " "), fmt::join(valued, " "), choices);
}

}  // namespace

std::string Overview(std::span<const Command> commands) {
  std::vector<Definition> summaries;
  summaries.reserve(commands.size());
  for (const Command& command : commands) {
    summaries.push_back({command.name, std::string(command.summary)});
  }
  return fmt::format(
      "weft: {}\n\n{} weft COMMAND [arguments]\n       weft --version\n{}{}{}\n"
      "'weft COMMAND --help' gives a command's arguments and an example.\n",
      kTagline, Paint("Usage:", Color::kBold), HelpSection("Commands:", summaries),
      HelpSection("Exit status:", ExitStatuses()),
      HelpSection("Environment:", EnvironmentVariables()));
}

std::string CommandHelp(const Command& command) {
  return fmt::format("{}\n\n{} {}\n{}{}\n{}\n  {}\n", command.summary,
                     Paint("Usage:", Color::kBold), Synopsis(command),
                     command.details.empty() ? "" : "\n" + Wrap(command.details, 0),
                     HelpSection("Arguments:", ParameterDefinitions(command)),
                     Paint(command.examples.size() == 1 ? "Example:" : "Examples:", Color::kBold),
                     fmt::join(command.examples, "\n  "));
}

std::string ManPage(std::span<const Command> commands) {
  std::string page = fmt::format(
      ".TH WEFT 1 \"\" \"weft {}\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nweft \\- {}\n"
      ".SH SYNOPSIS\n.B weft\n.I COMMAND\n[arguments]\n.SH DESCRIPTION\n"
      "weft stripes files over k data and m parity disks, so that any m may be lost.\n"
      "Data and JSON go to stdout, and messages to stderr.\n"
      "In a size, k, K and KiB are 1024 bytes and kB is 1000; likewise M, G, T and P.\n"
      ".SH COMMANDS\n",
      WEFT_VERSION, kTagline);
  for (const Command& command : commands) {
    page += fmt::format(".SS {}\n{}.\n", Roff(Synopsis(command)), Roff(command.summary));
    if (!command.details.empty()) page += fmt::format(".PP\n{}\n", Roff(command.details));
    page += RoffList(ParameterDefinitions(command));
    for (const std::string_view example : command.examples) {
      page += fmt::format(".PP\n.EX\n$ {}\n.EE\n", Roff(example));
    }
  }
  return page + ".SH EXIT STATUS\n" + RoffList(ExitStatuses()) + ".SH ENVIRONMENT\n" +
         RoffList(EnvironmentVariables());
}

std::string BashCompletion(std::span<const Command> commands) {
  std::vector<std::string_view> names;
  std::string cases;
  for (const Command& command : commands) {
    names.push_back(command.name);
    cases += CompletionCase(command);
  }
  return fmt::format(
      R"script(# Bash completion for weft. Where it has no words to offer, bash offers files.
_weft() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} options= valued= choices=() words= position=0 i
  case ${{COMP_WORDS[1]}} in
{}  esac
  for ((i = 2; i < COMP_CWORD; i++)); do
    if [[ $valued == *" ${{COMP_WORDS[i]}} "* ]]; then
      i=$((i + 1))
    elif [[ ${{COMP_WORDS[i]}} != -?* ]]; then
      position=$((position + 1))
    fi
  done
  if ((COMP_CWORD == 1)) || [[ ${{COMP_WORDS[1]}} == help && $current != -* ]]; then
    words='{} --help --version'
  elif [[ $current == -* ]]; then
    words=$options
  elif ((i == COMP_CWORD)); then
    words=${{choices[position]-}}
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _weft weft
)script",
      cases, fmt::join(names, " "));
}

}  // namespace weft::cli
