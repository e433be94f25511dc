#include "mount/mount_table.h"

#include <mntent.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string_view>

namespace weft::mount {
namespace {

unsigned NumberInOption(const mntent& entry, const char* name) {
  const char* option = hasmntopt(&entry, name);
  if (option == nullptr) return 0;
  return static_cast<unsigned>(std::strtoul(option + std::strlen(name) + 1, nullptr, 10));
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
    mounts.push_back({entry.mnt_fsname, entry.mnt_dir, hasmntopt(&entry, MNTOPT_RW) != nullptr,
                      NumberInOption(entry, "user_id"), NumberInOption(entry, "group_id")});
  }
  return mounts;
}

}  // namespace weft::mount
