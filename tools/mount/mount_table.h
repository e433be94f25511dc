#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace weft::mount {

// A mount of weft's, as the kernel lists it.
struct ListedMount {
  std::string source;
  std::string directory;
  bool is_writable = false;
  uid_t uid = 0;  // Whose it is.
  gid_t gid = 0;
};

// Without those that another mount hides.
std::vector<ListedMount> ListMounts();

}  // namespace weft::mount
