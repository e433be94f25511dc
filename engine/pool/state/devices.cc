#include "pool/state/devices.h"

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>

namespace weft::pool {

std::vector<size_t> GroupByDevice(const std::vector<std::vector<std::string>>& devices) {
  std::vector<size_t> groups(devices.size());
  std::iota(groups.begin(), groups.end(), size_t{0});
  std::map<std::string, size_t> first_disk;
  for (size_t disk = 0; disk < devices.size(); ++disk) {
    for (const std::string& device : devices[disk]) {
      const size_t own = groups[disk];
      const size_t other = groups[first_disk.try_emplace(device, disk).first->second];
      std::ranges::replace(groups, size_t{std::max(own, other)}, size_t{std::min(own, other)});
    }
  }
  return groups;
}

int CountTolerableGroups(std::vector<size_t> groups, size_t needed) {
  std::ranges::sort(groups);
  std::vector<size_t> sizes;
  for (size_t i = 0; i < groups.size(); ++i) {
    if (i == 0 || groups[i] != groups[i - 1]) sizes.push_back(0);
    ++sizes.back();
  }
  std::ranges::sort(sizes, std::greater<>());
  int lost = 0;
  size_t left = groups.size();
  for (const size_t size : sizes) {
    left -= size;
    if (left < needed) break;
    ++lost;
  }
  return lost;
}

}  // namespace weft::pool
