// A pool as a file system.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "weft/key.h"
#include "weft/volume_types.h"

namespace weft::mount {

// What a remount can change.
struct Flags {
  bool writable = false;
  bool degraded = false;  // If writable: with as few as k disks.
  bool dev = false;
  bool suid = false;
  bool exec = true;
  bool sync = false;     // Every change is durable when its call returns,
  bool dirsync = false;  // or only those to names.
  bool strictatime = false;

  VolumeMode mode() const {
    return !writable  ? VolumeMode::kReadOnly
           : degraded ? VolumeMode::kDegraded
                      : VolumeMode::kWritable;
  }
  bool operator==(const Flags&) const = default;
};

struct Options {
  Flags flags;
  bool remount = false;
  bool foreground = false;
  bool allow_other = false;
  bool allow_root = false;
  bool nonempty = false;
  bool sloppy = false;  // Unknown options that follow are ignored.
  std::optional<std::string> snapshot;
  SnapshotAccess snapshots = SnapshotAccess::kAll;
  std::optional<std::string> memory;  // As it was typed. The caller parses it into the next.
  uint64_t memory_bytes = VolumeOptions().memory_bytes;
  std::optional<std::string> key_file;  // The caller turns these two into the next.
  std::optional<std::string> key_command;
  Key key;
  std::string source = "weft";  // What `df` and `mount` show.
};

// Adds a list like "rw,allow_other", in which a backslash escapes a comma. Throws kInvalidArgument.
void ParseOptions(std::string_view list, Options& options);

// Mounts the pool, and serves it until it is unmounted or a signal comes. The pool file's path is
// absolute. Unless in the foreground, a child does that and warns in syslog, and the calling
// process exits once the mount is ready; so the caller must have no other threads.
void Serve(const std::string& pool_file, const std::string& directory, const Options& options,
           const std::function<void(std::string_view)>& warn,
           const std::function<void(std::string_view)>& warn_in_log);

struct RunningMount {
  std::string directory;
  VolumeMode mode = VolumeMode::kReadOnly;
  uint32_t pid = 0;  // 0 if its server has not told.
};

// The mounts that this process can see, and that name the pool file or have one of these servers.
std::vector<RunningMount> MountsOf(const std::string& pool_file,
                                   const std::vector<uint32_t>& servers);

// Changes a running mount. `change` is given the flags that it has.
void Remount(const std::string& directory, const std::function<Flags(Flags)>& change);

// Commits what has been written to a mount, ends it, and waits for its server to let go of the
// disks. Throws if it stays mounted, or if something that was written has been lost.
void Unmount(const std::string& directory, bool lazy,
             const std::function<void(std::string_view)>& warn);

}  // namespace weft::mount
