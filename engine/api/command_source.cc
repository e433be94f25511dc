#include "api/command_source.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "io/status.h"

namespace weft::api {
namespace {

constexpr int kCommandPollMilliseconds = 50;

}  // namespace

CommandSource::~CommandSource() {
  constexpr int kGraceMilliseconds = 1000;
  if (output_ >= 0) close(output_);
  if (child_ == 0) return;
  kill(child_, SIGTERM);
  for (int waited = 0; waitpid(child_, nullptr, WNOHANG) == 0; ++waited) {
    if (waited == kGraceMilliseconds) kill(child_, SIGKILL);
    if (waited == 2 * kGraceMilliseconds) return;
    poll(nullptr, 0, 1);
  }
}

void CommandSource::CheckCancelled() const {
  if (cancelled_ && cancelled_()) throw Error(ErrorCode::kCancelled, "cancelled");
}

void CommandSource::Start() {
  constexpr int kPipeBytes = 1 << 20;
  if (command_.empty() || command_.find('\0') != std::string::npos) {
    throw Error(ErrorCode::kInvalidArgument, "the command is empty, or holds a NUL");
  }
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw io::Status{errno}.ToError("cannot make a pipe");
  output_ = ends[0];
  fcntl(output_, F_SETFL, O_NONBLOCK);
  fcntl(output_, F_SETPIPE_SZ, kPipeBytes);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  if (role_ == Role::kKey)
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  // This process may ignore these, and the command expects to be ended by them.
  sigset_t defaults;
  sigemptyset(&defaults);
  sigaddset(&defaults, SIGPIPE);
  sigaddset(&defaults, SIGXFSZ);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &defaults);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
  std::string shell = "sh";
  std::string flag = "-c";
  const std::array<char*, 4> words = {shell.data(), flag.data(), command_.data(), nullptr};
  pid_t child = 0;
  const int error = posix_spawn(&child, "/bin/sh", &actions, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  io::Status{error}.OrThrow("cannot run /bin/sh");
  child_ = child;
}

void CommandSource::AwaitSuccess() {
  int status = 0;
  pid_t ended = 0;
  for (int pause = 1; (ended = waitpid(child_, &status, WNOHANG)) == 0;
       pause = std::min(2 * pause, kCommandPollMilliseconds)) {
    CheckCancelled();
    poll(nullptr, 0, pause);
  }
  const io::Status waited{ended < 0 ? errno : 0};
  child_ = 0;
  CheckCancelled();
  if (waited.ok() && WIFEXITED(status) && WEXITSTATUS(status) == 0) return;
  const std::string outcome = !waited.ok() ? "left no exit status, as when SIGCHLD is ignored"
                              : WIFEXITED(status)
                                  ? fmt::format("exited with {}", WEXITSTATUS(status))
                                  : fmt::format("was ended by signal {}", WTERMSIG(status));
  if (role_ == Role::kKey) throw Error(ErrorCode::kNoKey, "the key command " + outcome);
  throw Error(ErrorCode::kIo, fmt::format("`{}` {}, so nothing is stored", command_, outcome));
}

size_t CommandSource::Read(std::span<uint8_t> buffer) {
  if (output_ < 0) Start();
  while (true) {
    const ssize_t count = read(output_, buffer.data(), buffer.size());
    if (count > 0) return static_cast<size_t>(count);
    if (count == 0) break;
    if (errno != EAGAIN && errno != EINTR)
      throw io::Status{errno}.ToError("the output of the command");
    CheckCancelled();
    pollfd readable = {.fd = output_, .events = POLLIN};
    poll(&readable, 1, kCommandPollMilliseconds);
  }
  if (child_ != 0) AwaitSuccess();
  return 0;
}

}  // namespace weft::api
