#pragma once

#include <string>
#include <vector>

namespace weft::mount {

// Gives its real path. Throws kRefused unless it is a directory, and an empty one if so asked.
std::string CheckMountPoint(const std::string& directory, bool must_be_empty);

// A mount over the pool's own files would wait for itself. Throws kRefused if it hides any of
// these.
void CheckNothingIsHidden(const std::string& mount_point, const std::string& pool_file,
                          const std::vector<std::string>& disks);

}  // namespace weft::mount
