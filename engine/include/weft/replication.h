// What Pool::Diff and Pool::Replicate take and tell.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "weft/export.h"
#include "weft/key.h"
#include "weft/reports.h"

namespace weft {

enum class ChangeKind : uint8_t {
  kAdded,
  kRemoved,
  kModified,  // Its bytes, or a symlink's target.
  kMetadata,  // Only its mode, owner, mtime or extended attributes.
  kRenamed,   // If it has changed too, a second change says so.
};

// "added" and so on.
WEFT_API std::string_view Name(ChangeKind kind);

struct Change {
  ChangeKind kind = ChangeKind::kAdded;
  std::string name;  // In the newer tree, unless it was removed. The top directory is "/".
  EntryType type = EntryType::kFile;
  std::string old_name;  // Of what was renamed.

  bool operator==(const Change&) const = default;
};

struct ReplicateOptions {
  // A shell command such as "ssh backup". It is run with the words of a weft command behind it,
  // each quoted for the shell of the far side. The replica's pool file is then a path there.
  std::optional<std::string> via;
  std::string remote_program = "weft";
  std::vector<std::string> remote_options;  // More words, such as "--key-file" and a path.

  std::optional<Key>
      replica_key;  // Without `via`. By default its `key_file`, or else Control::key.
};

struct ReplicationReport {
  std::vector<std::string> snapshots;  // Those that the replica has gained, oldest first.
  uint64_t sent_bytes = 0;
};

}  // namespace weft
