// What operations on pools can be asked.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "weft/export.h"
#include "weft/key.h"

namespace weft {

inline constexpr size_t kMaxDisks = 1024;
inline constexpr size_t kMaxNameBytes = 4095;     // A full name.
inline constexpr size_t kMaxNamePartBytes = 255;  // Between two slashes.
inline constexpr size_t kMaxTargetBytes = 4095;   // Of a symlink.
inline constexpr size_t kMaxAttributeNameBytes = 255;
inline constexpr size_t kMaxAttributeBytes = 65536;      // The value of one extended attribute.
inline constexpr size_t kMaxAttributeListBytes = 65536;  // A file's names of them, each with a NUL.
inline constexpr uint64_t kMaxFileBytes = INT64_MAX;
inline constexpr size_t kMaxSnapshots = 10000;
inline constexpr int kDefaultCompressionLevel = 3;
inline constexpr int kMaxCompressionLevel = 19;

// Fills the start of the buffer and returns how many bytes it gave; 0 at the end. May throw.
using ByteSource = std::function<size_t(std::span<uint8_t>)>;

// Takes the next bytes. May throw.
using ByteSink = std::function<void(std::span<const uint8_t>)>;

// Stored on the disks. A running mount follows them.
struct Settings {
  // Writes go on, with a warning, while this many parity shards can be written. It counts as m if
  // it is absent or higher.
  std::optional<int> min_parity;

  int compression_level = 0;  // That of zstd, for new data. 0 is off.

  bool operator==(const Settings&) const = default;
};

// One is "KEY=VALUE", as for `weft set`. Throws kInvalidArgument.
WEFT_API void Assign(Settings& settings, std::string_view assignment);

// Each key with its value, as Assign takes it.
WEFT_API std::vector<std::pair<std::string, std::string>> Describe(const Settings& settings);

struct CreateOptions {
  // With neither, m is 1 up to three disks and 2 beyond, and k takes the other disks, 16 at most.
  std::optional<int> k;
  std::optional<int> m;
  uint64_t block_bytes = uint64_t{64} << 10;     // A multiple of 4 KiB, 1 MiB at most.
  uint64_t segment_bytes = uint64_t{256} << 20;  // 4 KiB to 4 GiB.
  bool is_private = false;  // Only the owner can read the disks, whatever the umask.
  Settings settings;

  // Under Control::key, for good. A lost key is lost data.
  bool encrypt = false;
  std::optional<Cipher> cipher;  // By default AES, if this CPU has instructions for it.
};

enum class PutAction : uint8_t { kStore = 1, kRemove = 2 };

struct PutOptions {
  bool update = false;    // Skip files whose size and mtime equal the stored ones.
  bool degraded = false;  // Write with as few as k disks.

  // Shell patterns. One with a slash is matched against the path below the source, others
  // against the last part of the path. One may also give the absolute path.
  std::vector<std::string> exclude;

  // Mirror: remove what is below the name and not in the source, and replace a name whose type has
  // changed. Nothing goes that is excluded, or below a directory that cannot be read, and nothing
  // at all if the source is an empty directory.
  bool mirror = false;
  bool checksum = false;         // As `update`, but compare the bytes.
  bool one_file_system = false;  // Store a mount point as an empty directory.
  bool dry_run = false;          // Write nothing, and report what would be done.

  // Told of each name as it is stored or removed, which is before that is durable. A tree that is
  // removed whole is named once.
  std::function<void(PutAction, std::string_view name)> on_action;
};

struct GetOptions {
  uint64_t offset = 0;
  std::optional<uint64_t> length;  // Cut short at the end of the file.
  bool force = false;              // Overwrite what is at the destination.
  // Keep damaged files, with zeros where they are unreadable. Such a file never replaces another.
  bool salvage = false;
  std::string snapshot;  // Read from this one, and not from the present tree.
  // Skip files that the destination has with equal size and mtime, and overwrite the others.
  bool update = false;
};

struct Replacement {
  std::string old_disk;  // A path as Status gives it, or a disk's id.
  std::string new_disk;
};

struct ScrubOptions {
  bool dry_run = false;      // Write nothing. Such a scrub always starts from the beginning.
  bool restart = false;      // Start a new pass even if one is unfinished.
  bool resume_only = false;  // Do nothing unless a pass is unfinished.

  // Stop at the end of a segment once this has passed.
  std::optional<std::chrono::duration<double>> time_limit;

  // First give up the pages of the catalog that are bad on every disk, and with them what they
  // held.
  bool mend_catalog = false;
};

struct CompactOptions {
  // Rewrite the segments of which at least this much is deleted data: 0 to 100. Small segments are
  // merged whatever it is.
  double threshold_percent = 100.0 / 64;

  std::optional<std::chrono::duration<double>> time_limit;  // As for a scrub.
};

struct RestripeOptions {
  std::optional<int> k;  // The pool's own if absent.
  std::optional<int> m;
};

struct CloneOptions {
  std::string snapshot;  // Take the source from this one, and not from the present tree.
  bool replace = true;   // As for Pool::Move.
};

struct SnapshotOptions {
  std::optional<std::string> name;  // The time in UTC if absent, as in 2025-03-01T140500Z.

  // With any of these, it then deletes the snapshots that are named by their time and that none of
  // them keeps. The first keeps the newest. Each other keeps the newest snapshot of that many
  // hours, days, weeks or months that have one. Those are in UTC, and a week starts on Monday.
  std::optional<uint64_t> keep;
  std::optional<uint64_t> keep_hourly;
  std::optional<uint64_t> keep_daily;
  std::optional<uint64_t> keep_weekly;
  std::optional<uint64_t> keep_monthly;
};

}  // namespace weft
