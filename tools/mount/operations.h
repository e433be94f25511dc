// The answers to the kernel's requests.
#pragma once

#include <fuse_lowlevel.h>

#include <string>
#include <unordered_map>

#include "mount/view.h"

namespace weft::mount {

// The user data of a session. One thread serves it.
struct Server {
  View view;
  std::function<void(std::string_view)> warn;
  // The entries of each open directory, packed as the kernel takes them.
  std::unordered_map<uint64_t, std::string> listings;
  uint64_t next_listing = 0;
};

fuse_lowlevel_ops Operations();

}  // namespace weft::mount
