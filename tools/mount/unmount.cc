// The kernel does not wait for a FUSE server when it unmounts, so the commit has to come first.
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>
#include <vector>

#include "mount/mount.h"
#include "mount/mount_table.h"
#include "weft/error.h"

namespace weft::mount {
namespace {

// The last part is not resolved if that fails, as it does on a mount whose server has died.
std::string MountPoint(const std::string& directory) {
  std::error_code error;
  std::filesystem::path path = std::filesystem::canonical(directory, error);
  if (!error) return path;
  path = std::filesystem::absolute(directory).lexically_normal();
  if (!path.has_filename()) path = path.parent_path();
  return std::filesystem::canonical(path.parent_path(), error) / path.filename();
}

// Gives 0, or an errno. A mount whose server has died has nothing left to commit.
int CommitMount(const std::string& directory) {
  const int descriptor = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return errno == ENOTCONN || errno == ECONNABORTED ? 0 : errno;
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  return error;
}

// A user's mount does not let root in, unless it was told to.
int CommitAsItsOwner(const ListedMount& mount) {
  const pid_t child = fork();
  if (child == 0) {
    _exit(setgid(mount.gid) == 0 && setuid(mount.uid) == 0 ? CommitMount(mount.directory) : EACCES);
  }
  int status = 0;
  return child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status)
                                                                               : EACCES;
}

// It prints its own reasons.
bool RunFusermount(const std::string& directory, bool lazy) {
  const std::vector<const char*> words = {"fusermount3", lazy ? "-uz" : "-u", "--",
                                          directory.c_str(), nullptr};
  pid_t child = 0;
  int status = 0;
  if (posix_spawnp(&child, words[0], nullptr, nullptr, const_cast<char* const*>(words.data()),
                   environ) != 0) {
    throw Error(ErrorCode::kUnsupported, directory + ": unmounting takes the package fuse3");
  }
  return waitpid(child, &status, 0) == child && status == 0;
}

}  // namespace

void Unmount(const std::string& directory, bool lazy) {
  const std::string point = MountPoint(directory);
  const std::vector<ListedMount> mounts = ListMounts();
  const auto mount = std::ranges::find(mounts, point, &ListedMount::directory);
  if (mount == mounts.end()) {
    throw Error(ErrorCode::kNotFound, directory + ": no pool is mounted there");
  }
  int error = mount->is_writable ? CommitMount(point) : 0;
  if (error == EACCES) error = CommitAsItsOwner(*mount);
  if (!RunFusermount(point, lazy)) throw Error(ErrorCode::kIo, directory + ": still mounted");
  if (error == 0) return;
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
