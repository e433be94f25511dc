#include "mount/control.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

namespace weft::mount {
namespace {

int WorkInChild(const ListedMount& mount, int report, const std::function<int(int)>& work) {
  const auto open_mount = [&] { return open(mount.directory.c_str(), O_RDONLY | O_NONBLOCK); };
  int descriptor = open_mount();
  if (descriptor < 0 && errno == EACCES) {
    if (setgid(mount.gid) != 0 || setuid(mount.uid) != 0) return EACCES;
    descriptor = open_mount();
  }
  if (descriptor < 0) return errno;
  ServerState state;
  ioctl(descriptor, kGetState, &state);
  return write(report, &state, sizeof state) < 0 ? errno : work(descriptor);
}

}  // namespace

ServerState StateOf(const Flags& flags) {
  return {OwnPidNamespace(),
          static_cast<uint32_t>(getpid()),
          static_cast<uint8_t>(flags.mode()),
          flags.sync,
          flags.dirsync,
          flags.strictatime};
}

uint64_t OwnPidNamespace() {
  struct stat status {};
  return stat("/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

Answer AskServer(const ListedMount& mount, std::chrono::milliseconds patience,
                 const std::function<int(int descriptor)>& work) {
  std::array<int, 2> report{};
  if (pipe2(report.data(), O_CLOEXEC) != 0) return {errno};
  const pid_t child = fork();
  if (child == 0) {
    // Whoever reads this command's output must not wait for a child that cannot end.
    for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
      if (descriptor != report[1]) close(descriptor);
    }
    _exit(WorkInChild(mount, report[1], work));
  }
  Answer answer{child < 0 ? errno : 0};
  close(report[1]);
  pollfd reported{report[0], POLLIN, 0};
  if (child > 0 && poll(&reported, 1, static_cast<int>(patience.count())) != 1) {
    kill(child, SIGKILL);
    answer.error = ETIMEDOUT;
  } else if (child > 0) {
    if (read(report[0], &answer.state, sizeof answer.state) <= 0) answer.state = {};
    int status = 0;
    const bool exited = waitpid(child, &status, 0) == child && WIFEXITED(status);
    answer.error = exited ? WEXITSTATUS(status) : EINTR;
  }
  close(report[0]);
  return answer;
}

}  // namespace weft::mount
