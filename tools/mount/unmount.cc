// The kernel does not wait for a FUSE server when it unmounts, so the commit has to come first.
#include <fcntl.h>
#include <mntent.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <filesystem>
#include <memory>
#include <system_error>
#include <vector>

#include "mount/mount.h"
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

bool IsWeftMount(const std::string& point) {
  const auto end = [](FILE* file) { endmntent(file); };
  const std::unique_ptr<FILE, decltype(end)> table(setmntent("/proc/self/mounts", "r"), end);
  std::array<char, 4 * PATH_MAX> text{};
  mntent entry{};
  bool found = false;
  while (table && getmntent_r(table.get(), &entry, text.data(), text.size()) != nullptr) {
    if (entry.mnt_dir == point) found = entry.mnt_type == std::string_view("fuse.weft");
  }
  return found;
}

// Gives 0, or an errno. A mount whose server has died has nothing left to commit.
int CommitMount(const std::string& directory) {
  const int descriptor = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return 0;
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  return error;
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
  if (!IsWeftMount(point))
    throw Error(ErrorCode::kNotFound, directory + ": no pool is mounted there");
  const int error = CommitMount(point);
  if (!RunFusermount(point, lazy)) throw Error(ErrorCode::kIo, directory + ": still mounted");
  if (error == 0) return;
  throw Error(ErrorCode::kIo,
              directory + ": unmounted, but its latest changes were lost or lack protection (" +
                  std::generic_category().message(error) + "); see the log and `weft status`");
}

}  // namespace weft::mount
