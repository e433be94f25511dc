#include <gmock/gmock.h>

#include <csignal>
#include <sstream>

#include "tests/support/process.h"

namespace weft::test {
namespace {

using testing::HasSubstr;
using testing::Not;

std::vector<std::string> ListedCommands() {
  const std::string overview = RunWeft({"--help"}).out;
  std::istringstream lines(overview.substr(overview.find("Commands:\n") + 10));
  std::vector<std::string> names;
  for (std::string line; std::getline(lines, line) && !line.empty();) {
    if (line[2] != ' ') names.push_back(line.substr(2, line.find(' ', 2) - 2));
  }
  return names;
}

TEST(Help, EveryCommandHasAnExampleAndIsInTheManPage) {
  const std::vector<std::string> names = ListedCommands();
  ASSERT_THAT(names, testing::Contains("help"));
  const std::string page = RunShell(R"(weft help --man | sed 's/\\-/-/g')").out;
  for (const std::string& name : names) {
    const RunResult help = RunWeft({name, "--help"});
    ASSERT_EQ(help.exit_code, 0) << help;
    EXPECT_THAT(help.out.substr(help.out.find("\nExample")), HasSubstr("weft " + name));
    EXPECT_THAT(page, HasSubstr(".SS \\&weft " + name));
  }
}

TEST(Help, AMistypedCommandGetsASuggestion) {
  const RunResult result = RunWeft({"hlep"});
  EXPECT_EQ(result.exit_code, 2);
  EXPECT_EQ(result.err, "weft: error: unknown command 'hlep'; did you mean 'help'?\n");
  EXPECT_THAT(RunWeft({"\033[2Jxyzzy"}).err, HasSubstr("'\\x1b[2Jxyzzy'; see 'weft --help'"));
  EXPECT_THAT(RunWeft({"umount"}).err, HasSubstr("did you mean 'unmount'?"));
  EXPECT_EQ(RunWeft({}).exit_code, 2);
  EXPECT_EQ(RunWeft({"--version"}).out, "weft " WEFT_VERSION "\n");
}

TEST(Help, BashCompletesCommandsAndOptions) {
  const RunResult result = RunShell(R"(
    source <(weft help --bash-completion)
    offer() { COMP_WORDS=(weft "$@") COMP_CWORD=$#; _weft; echo "${COMPREPLY[*]}"; }
    offer hel; offer help --b)");
  EXPECT_EQ(result.out, "help\n--bash-completion\n") << result;
}

TEST(Output, ColourAppearsOnlyOnATerminalWithoutNoColor) {
  EXPECT_THAT(RunWeft({"hlep"}, {.terminal = true}).out, HasSubstr("\033[31m"));
  EXPECT_THAT(RunWeft({"hlep"}, {.environment = {"NO_COLOR=1"}, .terminal = true}).out,
              testing::AllOf(HasSubstr("error"), Not(HasSubstr("\033[31m"))));
}

TEST(Output, AFullOrClosedStdoutIsAnError) {
  for (const char* script : {"weft --version >/dev/full", "weft --version >&-"}) {
    const RunResult result = RunShell(script);
    EXPECT_EQ(result.exit_code, 1) << script;
    EXPECT_THAT(result.err, HasSubstr("cannot write to stdout"));
  }
}

TEST(Output, AReaderThatLeavesEndsTheCommandQuietly) {
  const RunResult result = RunShell("exec 3> >(true); wait $!; weft --help >&3");
  EXPECT_EQ(result.exit_code, 128 + SIGPIPE);
  EXPECT_EQ(result.err, "");
}

}  // namespace
}  // namespace weft::test
