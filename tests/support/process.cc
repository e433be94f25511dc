#include "tests/support/process.h"

#include <fcntl.h>
#include <pty.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <ostream>
#include <utility>

#include "tests/support/temporary_folder.h"

namespace weft::test {
namespace {

template <typename Result>
Result Checked(Result result, const char* call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

void WriteFully(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = Checked(write(descriptor, bytes.data(), bytes.size()), "write");
    bytes.remove_prefix(static_cast<size_t>(written));
  }
}

// Output goes to files in memory, so a program never blocks on a full pipe.
int MemoryFile(std::string_view contents = "") {
  const int descriptor = Checked(memfd_create("weft-test", MFD_CLOEXEC), "memfd_create");
  WriteFully(descriptor, contents);
  lseek(descriptor, 0, SEEK_SET);
  return descriptor;
}

std::string ReadMemoryFile(int descriptor) {
  return ReadFile("/proc/self/fd/" + std::to_string(descriptor));
}

std::string ReadTerminalToEnd(int descriptor) {
  std::string shown;
  std::array<char, 4096> buffer{};
  while (true) {
    const ssize_t count = read(descriptor, buffer.data(), buffer.size());
    if (count <= 0) return shown;
    shown.append(buffer.data(), static_cast<size_t>(count));
  }
}

// `env` sets the variables, finds the program and resets the signals that the test ignores.
pid_t Spawn(const std::vector<std::string>& command, const RunOptions& options,
            const std::array<int, 3>& streams) {
  std::vector<std::string> words = {"env", "--default-signal"};
  if (!options.directory.empty()) words.push_back("--chdir=" + options.directory);
  if (options.terminal) words.insert(words.end(), {"TERM=xterm", "NO_COLOR="});
  words.insert(words.end(), options.environment.begin(), options.environment.end());
  words.insert(words.end(), command.begin(), command.end());
  std::vector<char*> pointers(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  int target = 0;
  for (const int stream : streams) posix_spawn_file_actions_adddup2(&actions, stream, target++);
  pid_t id = 0;
  const int error = posix_spawnp(&id, "env", &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::system_error(error, std::generic_category(), "posix_spawnp");
  return id;
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const RunResult& result) {
  constexpr size_t kShownBytes = 4000;
  return stream << "exit code " << result.exit_code
                << "\nstdout: " << result.out.substr(0, kShownBytes)
                << "\nstderr: " << result.err.substr(0, kShownBytes);
}

Process::Process(const std::vector<std::string>& command, const RunOptions& options)
    : out_(options.terminal ? -1 : MemoryFile()),
      err_(MemoryFile()),
      is_terminal_(options.terminal) {
  std::array<int, 2> input = {-1, -1};
  if (options.pipe_input) {
    std::signal(SIGPIPE, SIG_IGN);
    Checked(pipe2(input.data(), O_CLOEXEC), "pipe2");
  } else {
    input[0] = MemoryFile(options.input);
  }
  input_ = input[1];
  if (is_terminal_) {
    int screen = -1;
    Checked(openpty(&out_, &screen, nullptr, nullptr, nullptr), "openpty");
    id_ = Spawn(command, options, {input[0], screen, screen});
    close(screen);
  } else {
    id_ = Spawn(command, options, {input[0], out_, err_});
  }
  close(input[0]);
}

Process::~Process() {
  if (id_ != 0) {
    Signal(SIGKILL);
    waitpid(id_, nullptr, 0);
  }
  for (const int descriptor : {input_, out_, err_}) {
    if (descriptor >= 0) close(descriptor);
  }
}

void Process::Write(std::string_view bytes) const { WriteFully(input_, bytes); }

void Process::CloseInput() {
  if (input_ >= 0) close(std::exchange(input_, -1));
}

void Process::Signal(int signal_number) const {
  if (id_ != 0) kill(id_, signal_number);
}

bool Process::WaitForMessage(std::string_view text) const {
  for (int attempt = 0; attempt < 2000; ++attempt) {
    if (ReadMemoryFile(err_).find(text) != std::string::npos) return true;
    usleep(5000);
  }
  return false;
}

RunResult Process::Wait() {
  if (input_ >= 0) close(std::exchange(input_, -1));
  const std::string shown = is_terminal_ ? ReadTerminalToEnd(out_) : "";
  int status = 0;
  rusage usage{};
  Checked(wait4(std::exchange(id_, 0), &status, 0, &usage), "wait4");
  return {.exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          .out = is_terminal_ ? shown : ReadMemoryFile(out_),
          .err = ReadMemoryFile(err_),
          .peak_memory_bytes = static_cast<uint64_t>(usage.ru_maxrss) * 1024};
}

std::string WeftPath() { return WEFT_BINARY; }

Process StartWeft(std::vector<std::string> arguments, const RunOptions& options) {
  arguments.insert(arguments.begin(), WeftPath());
  return Process(arguments, options);
}

RunResult RunWeft(std::vector<std::string> arguments, const RunOptions& options) {
  return StartWeft(std::move(arguments), options).Wait();
}

RunResult RunShell(const std::string& script, RunOptions options) {
  options.environment.push_back("WEFT_FOLDER=" +
                                std::filesystem::path(WeftPath()).parent_path().string());
  return Process({"bash", "-o", "pipefail", "-c", "PATH=$WEFT_FOLDER:$PATH\n" + script}, options)
      .Wait();
}

}  // namespace weft::test
