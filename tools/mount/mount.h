// A pool as a file system.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::mount {

struct Options {
  bool writable = false;
  bool degraded = false;  // If writable: with as few as k disks.
  bool sync = false;      // Every change is durable when its call returns.
  bool foreground = false;
  bool allow_other = false;
  std::string source = "weft";              // What `df` and `mount` show.
  std::vector<std::string> kernel_options;  // Such as "noexec".
};

// Adds a list like "rw,allow_other", in which a backslash escapes a comma. Throws kInvalidArgument.
void ParseOptions(std::string_view list, Options& options);

// Mounts the pool, and serves it until it is unmounted or a signal comes. Both paths are absolute.
// Unless in the foreground, the calling process exits once the mount is ready and a child goes on,
// so the caller must have no other threads and nothing of the pool open.
void Serve(const std::string& pool_file, const std::string& directory, const Options& options,
           const std::function<void(std::string_view)>& warn);

// Commits what has been written to a mount, and ends it. Throws if it stays mounted, or if
// something that was written has been lost.
void Unmount(const std::string& directory, bool lazy);

}  // namespace weft::mount
