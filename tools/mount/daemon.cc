#include "mount/daemon.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <string>
#include <system_error>
#include <tuple>
#include <vector>

#include "weft/error.h"

namespace weft::mount {
namespace {

[[noreturn]] void ExitAsChildDoes(pid_t child, int ready) {
  char byte = 0;
  ssize_t count = 0;
  while ((count = read(ready, &byte, 1)) < 0 && errno == EINTR) continue;
  int status = 0;
  if (count == 1) _exit(0);
  _exit(waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : 1);
}

// One of them may hold a lock, or keep a pipe's reader waiting.
void CloseInherited(int except) {
  std::vector<int> descriptors;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", error)) {
    descriptors.push_back(std::stoi(entry.path().filename()));
  }
  for (const int descriptor : descriptors) {
    if (descriptor > STDERR_FILENO && descriptor != except) close(descriptor);
  }
}

}  // namespace

Daemon::Daemon() {
  // So that nothing takes a standard descriptor that is closed, and is replaced later.
  for (int null = 0; null >= 0 && null <= STDERR_FILENO;) null = open("/dev/null", O_RDWR);
  std::array<int, 2> ready{};
  const pid_t child = pipe2(ready.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) {
    throw Error(ErrorCode::kLimit,
                "cannot start the server: " + std::generic_category().message(errno));
  }
  if (child > 0) {
    close(ready[1]);
    ExitAsChildDoes(child, ready[0]);
  }
  ready_ = ready[1];
  CloseInherited(ready_);
}

void Daemon::Detach() const {
  setsid();
  std::ignore = chdir("/");
  const int null = open("/dev/null", O_RDWR);
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(null, descriptor);
  close(null);
  std::ignore = write(ready_, "", 1);
  close(ready_);
}

}  // namespace weft::mount
