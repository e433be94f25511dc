#pragma once

#include <sys/types.h>

#include <cstdint>
#include <iosfwd>
#include <string>
#include <string_view>
#include <vector>

namespace weft::test {

struct RunOptions {
  std::vector<std::string> environment;  // NAME=value, on top of the test's own.
  std::string input;                     // All of stdin.
  std::string directory;                 // Where it runs, if not where the test does.
  // Instead of `input`, stdin is a pipe that Process::Write feeds and Process::Wait closes.
  bool pipe_input = false;
  // Stdout and stderr are one terminal, and all that it shows comes back as `out`.
  bool terminal = false;
};

struct RunResult {
  int exit_code = 0;  // 128 + N if signal N ended it, as in a shell.
  std::string out;
  std::string err;
  uint64_t peak_memory_bytes = 0;  // Never less than the test's own was at the start.
};

// Shows all of it, as in `EXPECT_EQ(result.exit_code, 0) << result`.
std::ostream& operator<<(std::ostream& stream, const RunResult& result);

// A running program, found on PATH. If nobody waits for it, it is killed with this object.
class Process {
 public:
  explicit Process(const std::vector<std::string>& command, const RunOptions& options = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  pid_t id() const { return id_; }
  void Write(std::string_view bytes) const;
  void CloseInput();
  void Signal(int signal_number) const;
  // Whether stderr shows this text within ten seconds.
  bool WaitForMessage(std::string_view text) const;
  RunResult Wait();

 private:
  pid_t id_ = 0;
  int input_ = -1;
  int out_ = -1;
  int err_ = -1;
  bool is_terminal_;
};

// The real `weft` binary of this build.
std::string WeftPath();
Process StartWeft(std::vector<std::string> arguments, const RunOptions& options = {});
RunResult RunWeft(std::vector<std::string> arguments, const RunOptions& options = {});

// Runs a bash script, with pipefail, in which `weft` is that binary.
RunResult RunShell(const std::string& script, RunOptions options = {});

}  // namespace weft::test
