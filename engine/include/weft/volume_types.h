// What the operations of weft::Volume take and give.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "weft/reports.h"

namespace weft {

// Names a file or a directory, and is what a volume gives as Entry::inode. In the present tree it
// is the inode number. What lies in a snapshot has a number of its own.
using NodeId = uint64_t;
inline constexpr NodeId kRootNode = 1;

enum class VolumeMode : uint8_t {
  kReadOnly,
  kWritable,  // While k+m disks can be written.
  kDegraded,  // Writable with as few as k disks.
};

// Who may enter ".snapshots". A volume checks no permissions, so kOwner only sets its mode.
enum class SnapshotAccess : uint8_t { kAll, kOwner, kNone };

struct VolumeOptions {
  VolumeMode mode = VolumeMode::kReadOnly;

  // Shows this snapshot in the place of the present tree, with the numbers that its files had
  // there. It can only be read.
  std::optional<std::string> snapshot;
  SnapshotAccess snapshots = SnapshotAccess::kAll;

  // The rest is for a caller with a cache, as the kernel has for a mount.

  // Only one such volume of a pool can be writable at a time; another throws kRefused.
  bool exclusive = false;

  // What loses its last name to this volume can still be used, until Volume::Forget.
  bool keep_removed = false;

  // Told of an open file whose bytes another writer has changed, or a failed commit has undone. It
  // runs on any thread, and must not use the volume.
  std::function<void(NodeId)> on_changed;

  // For caches and buffers, which is most of the memory that it takes. At least 64 MiB.
  uint64_t memory_bytes = uint64_t{384} << 20;

  // The caller serves other users, and checks their permissions. It is warned if they can read the
  // disks themselves.
  bool is_shared = false;
};

enum class RenameMode : uint8_t { kReplace, kKeep, kExchange };
enum class AttributeMode : uint8_t { kAny, kCreate, kReplace };

struct NewNode {
  EntryType type = EntryType::kFile;
  uint32_t mode = 0644;
  uint32_t umask = 0;  // Not applied in a directory that has a default ACL.
  uint32_t uid = 0;
  uint32_t gid = 0;     // A set-gid directory gives its own group instead.
  uint64_t device = 0;  // For a block or character device.
  std::string target;   // For a symlink.
};

// What to set. A smaller size drops the bytes behind it, and a larger one adds a hole.
struct InodeChange {
  std::optional<uint32_t> mode;
  std::optional<uint32_t> uid;
  std::optional<uint32_t> gid;
  std::optional<uint64_t> size;
  std::optional<Timestamp> atime;
  std::optional<Timestamp> mtime;
  std::optional<Timestamp> ctime;
  bool keep_ctime = false;  // Else, if none is given, it becomes the present time.
};

// Parity is not counted.
struct VolumeSpace {
  uint64_t used_bytes = 0;
  uint64_t free_bytes = 0;
  uint64_t files = 0;  // Names, other than those of directories.
  uint64_t unused_bytes =
      0;  // Of the used ones: deleted data, which makes way when room is needed.
};

}  // namespace weft
