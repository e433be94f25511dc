#include <algorithm>
#include <filesystem>

#include "mount/control.h"

namespace weft::mount {

// A source is compared as text, since it may name a file on a disk that hangs.
std::vector<RunningMount> MountsOf(const std::string& pool_file,
                                   const std::vector<uint32_t>& servers) {
  constexpr auto kPatience = std::chrono::milliseconds(500);
  std::error_code unknown;
  const std::filesystem::path names[] = {
      std::filesystem::absolute(pool_file, unknown).lexically_normal(),
      std::filesystem::canonical(pool_file, unknown)};
  const auto is_named = [&](const ListedMount& mount) {
    return std::ranges::count(names, std::filesystem::path(mount.source).lexically_normal()) != 0;
  };
  std::vector<ListedMount> listed = ListMounts();
  std::stable_partition(listed.begin(), listed.end(), is_named);
  std::vector<RunningMount> found;
  for (const ListedMount& mount : listed) {
    const auto is_found = [&](uint32_t pid) {
      return std::ranges::count(found, pid, &RunningMount::pid) != 0;
    };
    if (!is_named(mount) && std::ranges::all_of(servers, is_found)) break;
    const ServerState state = AskServer(mount, kPatience, [](int) { return 0; }).state;
    if (!is_named(mount) && std::ranges::count(servers, state.pid) == 0) continue;
    found.push_back({mount.directory,
                     state.pid == 0 ? mount.flags.mode() : static_cast<VolumeMode>(state.mode),
                     state.pid});
  }
  return found;
}

}  // namespace weft::mount
