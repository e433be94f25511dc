#include "mount/mount_table.h"

#include <fcntl.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string_view>

#include "weft/error.h"

namespace weft::mount {
namespace {

unsigned NumberInOption(const mntent& entry, const char* name) {
  const char* option = hasmntopt(&entry, name);
  if (option == nullptr) return 0;
  return static_cast<unsigned>(std::strtoul(option + std::strlen(name) + 1, nullptr, 10));
}

Flags FlagsOf(const mntent& entry) {
  Options options{.flags = {.dev = true, .suid = true}, .sloppy = true};
  ParseOptions(entry.mnt_opts, options);
  options.flags.strictatime = hasmntopt(&entry, "noatime") == nullptr;
  return options.flags;
}

}  // namespace

std::vector<ListedMount> ListMounts() {
  const auto end = [](FILE* file) { endmntent(file); };
  const std::unique_ptr<FILE, decltype(end)> table(setmntent("/proc/self/mounts", "r"), end);
  std::array<char, 4 * PATH_MAX> text{};
  mntent entry{};
  std::vector<ListedMount> mounts;
  while (table && getmntent_r(table.get(), &entry, text.data(), text.size()) != nullptr) {
    std::erase_if(mounts, [&](const ListedMount& one) { return one.directory == entry.mnt_dir; });
    if (entry.mnt_type != std::string_view("fuse.weft")) continue;
    mounts.push_back({entry.mnt_fsname, entry.mnt_dir, FlagsOf(entry),
                      NumberInOption(entry, "user_id"), NumberInOption(entry, "group_id")});
  }
  return mounts;
}

ListedMount FindMount(const std::string& directory) {
  namespace fs = std::filesystem;
  const std::vector<ListedMount> mounts = ListMounts();
  std::error_code error;
  fs::path path = fs::absolute(directory, error);
  while (!path.has_filename() && path.has_relative_path()) path = path.parent_path();
  auto mount = std::ranges::find(
      mounts, (fs::canonical(path.parent_path(), error) / path.filename()).string(),
      &ListedMount::directory);
  if (mount == mounts.end()) {
    mount = std::ranges::find(mounts, fs::canonical(path, error).string(), &ListedMount::directory);
  }
  if (mount != mounts.end()) return *mount;
  throw Error(ErrorCode::kNotFound, directory + ": no pool is mounted there");
}

dev_t DeviceOf(const std::string& directory) {
  struct statx status {};
  if (statx(AT_FDCWD, directory.c_str(), AT_STATX_DONT_SYNC, 0, &status) != 0) return 0;
  return makedev(status.stx_dev_major, status.stx_dev_minor);
}

}  // namespace weft::mount
