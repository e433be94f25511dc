#include <memory>

#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/help.h"
#include "cli/output.h"

namespace weft::cli {
namespace {

struct HelpArguments {
  std::optional<std::string> command;
  bool man = false;
  bool bash_completion = false;
};

ExitCode RunHelp(const HelpArguments& arguments) {
  const std::vector<Command> commands = AllCommands();
  if (arguments.man) {
    WriteStdout(ManPage(commands));
  } else if (arguments.bash_completion) {
    WriteStdout(BashCompletion(commands));
  } else if (arguments.command) {
    WriteStdout(CommandHelp(FindCommand(commands, *arguments.command)));
  } else {
    WriteStdout(Overview(commands));
  }
  return ExitCode::kDone;
}

}  // namespace

Command HelpCommand() {
  auto arguments = std::make_shared<HelpArguments>();
  return {.name = "help",
          .summary = "Show help, the man page or the bash completion",
          .examples = {"weft help put", "source <(weft help --bash-completion)"},
          .parameters = {{"[COMMAND]", &arguments->command, "The command to explain"},
                         {"--man", &arguments->man, "Print the man page, as roff"},
                         {"--bash-completion", &arguments->bash_completion,
                          "Print the completion script"}},
          .run = [arguments] { return RunHelp(*arguments); }};
}

}  // namespace weft::cli
