// A pool as a read-only file system.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "weft/pool.h"

namespace weft::mount {

struct Options {
  bool foreground = false;
  bool allow_other = false;
};

// Mounts the pool, and serves it until it is unmounted or a signal comes. Both paths are absolute.
// Unless in the foreground, the calling process exits once the mount is ready and a child goes on,
// so the caller must have no other threads and no open snapshot.
void Serve(const std::string& pool_file, const std::string& directory, const Options& options,
           const std::function<void(std::string_view)>& warn);

}  // namespace weft::mount
