// What operations on pools and shard files give back.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "weft/export.h"
#include "weft/key.h"
#include "weft/options.h"

namespace weft {

enum class EntryType : uint8_t {
  kFile = 1,
  kDirectory = 2,
  kSymlink = 3,
  kFifo = 4,
  kSocket = 5,
  kBlock = 6,
  kCharacter = 7
};

struct Timestamp {
  int64_t seconds = 0;  // Since 1970, UTC.
  uint32_t nanoseconds = 0;

  bool operator==(const Timestamp&) const = default;
};

struct Entry {
  std::string name;  // The full name, as bytes. The root's is empty.
  EntryType type = EntryType::kFile;
  uint32_t mode = 0;  // Permission bits only.
  uint32_t uid = 0;
  uint32_t gid = 0;
  Timestamp mtime;
  uint64_t size = 0;   // A symlink's is the length of its target.
  std::string target;  // Symlinks only.

  // Two versions of a file that is not empty hold the same bytes if this is equal. Each put gives
  // a new value; compact, restripe and rebuild keep it.
  uint64_t content_id = 0;

  uint64_t inode = 0;  // Never used again in this pool. Hard links share it; the root's is 1.
  uint32_t links = 1;  // How many names it has. For a directory, 2 and one for each below it.
  Timestamp atime;
  Timestamp ctime;
  uint64_t device = 0;             // As st_rdev, for a block or character device.
  uint64_t data_bytes = 0;         // A file's size, less its holes.
  std::optional<Timestamp> birth;  // For what was made through a volume or a mount.

  // From a volume only. With `inode`, it names one file for good, as an NFS handle has to: a crash
  // can undo a file, and its number is then given again.
  uint32_t generation = 0;

  bool operator==(const Entry&) const = default;
};

struct ByteRange {
  uint64_t offset = 0;
  uint64_t length = 0;

  uint64_t end() const { return offset + length; }
  bool operator==(const ByteRange&) const = default;
};

// The parts of one stored file that cannot be read; none if its record in the catalog is lost.
// A snapshot's file is
// ".snapshots/SNAPSHOT/NAME".
struct Loss {
  std::string name;
  std::vector<ByteRange> ranges;
  // Without the key of an encrypted pool: the id of a segment, of whose content the ranges are. The
  // name is then "segment" and that id.
  std::string segment;
};

// Something wrong on one disk.
struct Fault {
  std::string disk;  // Empty for shard files outside a pool.
  std::string file;  // Relative to the disk.
  ByteRange range;
  std::string cause;
  bool repaired = false;
};

// The outcome of moving files in or out.
struct TransferReport {
  uint64_t files = 0;            // Names of anything but directories.
  uint64_t bytes = 0;            // A file with several names counts once.
  uint64_t unchanged_files = 0;  // Skipped by `update`.
  uint64_t failures = 0;         // Things that went wrong; each went to Control::warn.
  std::vector<Loss> losses;
  uint64_t removed_files = 0;  // By `mirror`.
};

enum class PoolState : uint8_t {
  kHealthy,
  kDegraded,  // Everything is readable, with less protection.
  kDamaged,   // Something is unreadable.
  kUnavailable,
};

enum class DiskState : uint8_t { kOk, kMissing, kStale, kRebuilding, kForeign, kFailing };

// The outcome of scrub, rebuild and the other maintenance.
struct MaintenanceReport {
  PoolState state = PoolState::kHealthy;  // Afterwards.
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
  uint64_t freed_bytes = 0;  // Over all disks, parity included.
  uint64_t fault_count = 0;
  uint64_t repaired_count = 0;
  std::vector<Fault> faults;  // The first kMaxReportedFaults.
  std::vector<Loss> losses;
  uint64_t loss_count = 0;      // Files that are hit. See Control::lost.
  bool finished = true;         // False if it stopped at its time limit.
  int tolerates = 0;            // As PoolStatus::tolerates, afterwards.
  uint64_t unhealed_bytes = 0;  // Of the absent disks' shards, after a heal,
  std::string unhealed_cause;   // and why.
  bool is_healed = false;  // After a heal: all data has its full protection, whatever is absent.
};

// What a restripe would do. Bytes are over all disks, but for the free ones, which count data.
struct RestripePlan {
  int k = 0;
  int m = 0;
  uint64_t segments = 0;  // That are not at that k+m.
  uint64_t read_bytes = 0;
  uint64_t written_bytes = 0;
  uint64_t free_bytes = 0;
  uint64_t free_bytes_after = 0;
  uint64_t lacking_bytes = 0;  // Unless this is 0, it would be refused.
};

inline constexpr size_t kMaxReportedFaults = 10000;
inline constexpr size_t kMaxReportedLosses = 100;

// Counted by scrub, rebuild and the other writing commands, over the life of a disk.
struct ErrorCounts {
  uint64_t read = 0;
  uint64_t write = 0;
  uint64_t checksum = 0;

  bool operator==(const ErrorCounts&) const = default;
};

struct DiskStatus {
  std::string path;
  DiskState state = DiskState::kMissing;
  std::string detail;          // Why, if the state is not kOk.
  std::string id;              // Empty if the path stands for no disk of the pool.
  uint64_t used_bytes = 0;     // By shard files.
  uint64_t free_bytes = 0;     // This disk's share of what its file system has free.
  uint64_t absent_shards = 0;  // Shard files that should be here and are not.
  ErrorCounts errors;
  std::string device;  // The physical device, such as "sda", or "sda+sdb". Empty if unknown.
  bool read_only = false;
  bool denied = false;     // It is failing only because this user may not read it.
  bool free_known = true;  // False if its file system reports no size; `free_bytes` is then 0.

  // Of the drive, as last seen. Empty if unknown.
  std::string model;
  std::string serial;

  // For a disk that is missing or failing, in seconds since 1970: when a writer first went without
  // it, or else the time of the last commit.
  std::optional<int64_t> absent_since;
};

struct ScrubRecord {
  int64_t finished_seconds = 0;  // Since 1970, UTC.
  uint64_t fault_count = 0;
  uint64_t repaired_count = 0;

  bool operator==(const ScrubRecord&) const = default;
};

struct UnfinishedScrub {
  int64_t started_seconds = 0;  // Since 1970, UTC.
  uint64_t done_bytes = 0;      // Parity is not counted.
  uint64_t total_bytes = 0;
  uint64_t fault_count = 0;
  uint64_t repaired_count = 0;
};

// A command that is at work on a pool, and may write to it.
struct JobStatus {
  std::string command;
  uint32_t pid = 0;
  uint64_t done_bytes = 0;
  uint64_t total_bytes = 0;  // 0 while unknown.
};

struct PoolStatus {
  std::string id;
  PoolState state = PoolState::kUnavailable;
  int tolerates = 0;  // How many more disks may be lost, worst case.
  int k = 0;
  int m = 0;
  uint64_t generation = 0;
  uint64_t files = 0;  // Files and symlinks.
  uint64_t segments = 0;
  uint64_t stored_bytes = 0;       // The sum of the files' sizes.
  uint64_t free_bytes = 0;         // How much more data fits at full protection.
  uint64_t reclaimable_bytes = 0;  // Deleted data that still takes space, parity not counted.
  std::optional<ScrubRecord> last_scrub;
  std::vector<DiskStatus> disks;
  uint32_t format = 0;
  uint64_t snapshots = 0;
  uint64_t snapshot_bytes = 0;  // What snapshots keep in segments that only they use.
  std::vector<JobStatus> jobs;
  std::optional<UnfinishedScrub> unfinished_scrub;
  int tolerates_devices = 0;  // As `tolerates`, where disks on one device are lost together.
  bool free_known = true;     // False if a disk's free space is unknown; `free_bytes` is then 0.

  // With `snapshot_bytes` and `reclaimable_bytes`, these add up to the disks' `used_bytes`.
  uint64_t data_bytes = 0;   // The present tree's. Holes do not count, and cloned bytes count once.
  uint64_t held_bytes = 0;   // Deleted and kept by a snapshot, in segments that the tree uses too.
  uint64_t slack_bytes = 0;  // Checksums, padding, and deleted data that is not worth reclaiming.
  uint64_t parity_bytes = 0;

  bool catalog_damaged = false;  // A page of the catalog is bad on every disk.
  Settings settings;
  std::optional<Cipher> cipher;  // If it is encrypted.
  // Of all segments, parity not counted: what they hold, and what that takes. All other figures of
  // space are in the second kind of byte.
  uint64_t uncompressed_bytes = 0;
  uint64_t compressed_bytes = 0;
  bool is_replica = false;
  bool is_receiving = false;  // It has part of a snapshot, which the figures include.
};

struct SnapshotInfo {
  std::string name;
  Timestamp created;
  uint64_t generation = 0;
  uint64_t unique_bytes = 0;          // What no other tree uses, parity not counted.
  std::string id;                     // Random. Empty in a pool of format 2.
  bool is_base = false;               // Replication needs it, so retention keeps it.
  std::vector<std::string> replicas;  // The pool ids of those that need it.
};

// The words that the command prints: "file", "healthy", "missing" and so on.
WEFT_API std::string_view Name(EntryType type);
WEFT_API std::string_view Name(PoolState state);
WEFT_API std::string_view Name(DiskState state);

}  // namespace weft
