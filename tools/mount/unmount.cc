// The kernel does not wait for a FUSE server when it unmounts, so the commit has to come first.
#include <poll.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <vector>

#include "mount/control.h"
#include "weft/error.h"

namespace weft::mount {
namespace {

using namespace std::chrono_literals;

// Without root, that takes fusermount3, which prints its own reasons.
void Detach(const std::string& directory, bool lazy) {
  if (umount2(directory.c_str(), UMOUNT_NOFOLLOW | (lazy ? MNT_DETACH : 0)) == 0) return;
  if (errno != EPERM) {
    throw Error(ErrorCode::kIo,
                directory + ": still mounted: " + std::generic_category().message(errno));
  }
  const std::vector<const char*> words = {"fusermount3", lazy ? "-uz" : "-u", "--",
                                          directory.c_str(), nullptr};
  pid_t child = 0;
  int status = 0;
  if (posix_spawnp(&child, words[0], nullptr, nullptr, const_cast<char* const*>(words.data()),
                   environ) != 0) {
    throw Error(ErrorCode::kUnsupported, directory + ": unmounting takes the package fuse3");
  }
  if (waitpid(child, &status, 0) == child && status == 0) return;
  throw Error(ErrorCode::kIo, directory + ": still mounted");
}

// The server of a mount that is about to be unmounted.
class ServerProcess {
 public:
  ServerProcess(const ListedMount& mount, const ServerState& state)
      : device_(DeviceOf(mount.directory)),
        connection_("/sys/fs/fuse/connections/" + std::to_string(minor(device_))),
        shows_connection_(access(connection_.c_str(), F_OK) == 0) {
    if (state.pid == 0 || state.pid_namespace != OwnPidNamespace()) return;
    descriptor_ = static_cast<int>(syscall(SYS_pidfd_open, state.pid, 0));
  }
  ServerProcess(const ServerProcess&) = delete;
  ~ServerProcess() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  // It goes on while the file system is mounted elsewhere, or is in use after a lazy unmount. Only
  // the kernel's list of connections shows that for certain.
  void AwaitExit(bool lazy) const {
    const auto is_same = [&](const ListedMount& other) {
      return DeviceOf(other.directory) == device_;
    };
    if (descriptor_ < 0 || access(connection_.c_str(), F_OK) == 0 ||
        std::ranges::any_of(ListMounts(), is_same)) {
      return;
    }
    const std::chrono::milliseconds patience = shows_connection_ ? 5min : lazy ? 1s : 10s;
    pollfd exit{descriptor_, POLLIN, 0};
    poll(&exit, 1, static_cast<int>(patience.count()));
  }

 private:
  dev_t device_;
  std::string connection_;
  bool shows_connection_;
  int descriptor_ = -1;
};

}  // namespace

void Unmount(const std::string& directory, bool lazy,
             const std::function<void(std::string_view)>& warn) {
  const ListedMount mount = FindMount(directory);
  const Answer answer = AskServer(
      mount, lazy || !mount.flags.writable ? 2s : 10s,
      [&](int descriptor) { return !mount.flags.writable || fsync(descriptor) == 0 ? 0 : errno; });
  // A mount whose server has died has nothing left to commit.
  const bool has_nothing =
      !mount.flags.writable || answer.error == ENOTCONN || answer.error == ECONNABORTED;
  const int error = has_nothing ? 0 : answer.error;
  if (error == ETIMEDOUT && !lazy) {
    throw Error(ErrorCode::kIo, directory +
                                    ": still mounted, as its server does not answer; "
                                    "--lazy unmounts it without waiting for a commit");
  }
  const ServerProcess server(mount, answer.state);
  Detach(mount.directory, lazy);
  server.AwaitExit(lazy);
  if (error == 0) return;
  if (error == ETIMEDOUT)
    return warn(directory + ": its server does not answer, and commits when it does");
  if (error == EACCES) {
    throw Error(ErrorCode::kIo, directory +
                                    ": unmounted, but without waiting for its last commit, as "
                                    "permission to open it was denied");
  }
  throw Error(ErrorCode::kIo,
              directory + ": unmounted, but its latest changes were lost or lack protection (" +
                  std::generic_category().message(error) + "); see the log and `weft status`");
}

}  // namespace weft::mount
