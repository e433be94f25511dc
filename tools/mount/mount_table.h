#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "mount/mount.h"

namespace weft::mount {

// A mount of weft's, as the kernel lists it.
struct ListedMount {
  std::string source;
  std::string directory;
  Flags flags;    // Those that the kernel knows of.
  uid_t uid = 0;  // Whose it is.
  gid_t gid = 0;
};

// Without those that another mount hides.
std::vector<ListedMount> ListMounts();

// Throws kNotFound. It asks the mount's server nothing, unless the path is a symlink to it.
ListedMount FindMount(const std::string& directory);

// The number that the kernel has for a mount's file system, or 0. It asks the server nothing.
dev_t DeviceOf(const std::string& directory);

}  // namespace weft::mount
