#include <sys/resource.h>

#include <csignal>
#include <cstdio>
#include <new>

#include "cli/arguments.h"
#include "cli/help.h"
#include "cli/output.h"
#include "cli/signals.h"

namespace weft::cli {
namespace {

// A wide pool holds several descriptors for each disk.
void RaiseOpenFileLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

ExitCode Dispatch(std::span<const std::string> words) {
  const std::vector<Command> commands = AllCommands();
  if (words.empty()) {
    std::fputs(Overview(commands).c_str(), stderr);
    return ExitCode::kUsage;
  }
  if (words.front() == "--version" || words.front() == "-V") {
    Print("weft {}\n", WEFT_VERSION);
    return ExitCode::kDone;
  }
  const bool asks_for_help = words.front() == "--help" || words.front() == "-h";
  const Command& command = FindCommand(commands, asks_for_help ? "help" : words.front());
  if (ParseArguments(command, words.subspan(1)) == Request::kRun) return command.run();
  WriteStdout(CommandHelp(command));
  return ExitCode::kDone;
}

ExitCode DispatchAndReport(std::span<const std::string> words) {
  try {
    const ExitCode code = Dispatch(words);
    FlushStdout();
    return code;
  } catch (const Error& error) {
    // As in `weft get POOL NAME - | head`: the reader has all it wants, and that is no news.
    if (error.code() == ErrorCode::kIo && StdoutReaderIsGone()) DieBySignal(SIGPIPE);
    // Any of several places may be the first to notice Ctrl-C.
    ReportError(error.code() == ErrorCode::kCancelled ? "interrupted" : error.what());
    return ExitCodeFor(error.code());
  } catch (const std::bad_alloc&) {
    ReportError("out of memory");
  } catch (const std::exception& error) {
    ReportError(error.what());
  }
  return ExitCode::kFailed;
}

}  // namespace
}  // namespace weft::cli

int main(int argc, char** argv) {
  weft::cli::GuardStandardStreams();
  weft::cli::RaiseOpenFileLimit();
  const std::vector<std::string> words(argv + (argc > 0 ? 1 : 0), argv + argc);
  const weft::cli::ExitCode code = weft::cli::DispatchAndReport(words);
  weft::cli::DieIfCancelled();
  std::fflush(nullptr);
  weft::cli::CloseStandardStreams();
  return static_cast<int>(code);
}
