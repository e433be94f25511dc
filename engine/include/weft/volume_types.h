// What the operations of weft::Volume take and give.
#pragma once

#include <cstdint>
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

struct VolumeOptions {
  VolumeMode mode = VolumeMode::kReadOnly;

  // For a caller that caches what it writes, as the kernel does for a mount. Only one such volume
  // of a pool can be writable at a time; another throws kRefused.
  bool exclusive = false;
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
};

// Parity is not counted.
struct VolumeSpace {
  uint64_t used_bytes = 0;
  uint64_t free_bytes = 0;
  uint64_t files = 0;  // Names, other than those of directories.
};

}  // namespace weft
