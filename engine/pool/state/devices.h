// Which disks are lost together, because they share a physical device.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace weft::pool {

// Takes the devices of each disk, and gives each disk the lowest index of any that it is tied to by
// shared devices, directly or through others.
std::vector<size_t> GroupByDevice(const std::vector<std::vector<std::string>>& devices);

// How many groups may be lost, the largest first, so that `needed` copies are left. `groups` has
// the group of each copy.
int CountTolerableGroups(std::vector<size_t> groups, size_t needed);

}  // namespace weft::pool
