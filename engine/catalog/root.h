// The two small records of a disk: its label, and the root of each generation.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/replication.h"
#include "catalog/run.h"
#include "catalog/segment_record.h"
#include "io/file_system.h"
#include "seal/key_slot.h"
#include "segment/layout.h"

namespace weft::catalog {

enum class DiskId : uint64_t {};

inline constexpr uint32_t kFormat = 3;

// A root names each feature that a weft must have to use the pool.
inline constexpr std::string_view kFormat3Feature = "format-3";
inline constexpr std::string_view kCompressionFeature = "zstd";
inline constexpr std::string_view kEncryptionFeature = "encryption";
inline constexpr std::array kKnownFeatures = {kFormat3Feature, kCompressionFeature,
                                              kEncryptionFeature};

inline constexpr base::RecordKind kLabelRecord{"weftdisk", 1};
inline constexpr base::RecordKind kRootRecord{"weftroot", 2};
inline constexpr size_t kMaxLabelFileBytes = size_t{64} << 10;
inline constexpr size_t kMaxRootFileBytes = size_t{16} << 20;

struct Label {
  PoolId pool{};
  DiskId disk{};

  bool operator==(const Label&) const = default;
};

struct CommitRef {
  uint64_t generation = 0;
  uint64_t id = 0;

  auto operator<=>(const CommitRef&) const = default;  // NOLINT(modernize-use-nullptr)
};

struct Member {
  DiskNumber number{};
  DiskId id{};
  std::string path;  // Where it was last seen: a hint for naming it while it is missing.
  bool rebuilding = false;
  CommitRef offered;  // The last commit that was sent to it,
  CommitRef held;     // and the newest root that it had then.
  uint64_t used_bytes = 0;
  ErrorCounts errors;
  std::string failure;                  // Why it last failed a write, until one succeeds.
  io::Drive drive;                      // As last seen.
  std::optional<int64_t> absent_since;  // When a writer first went without it, in wall time.

  Fields fields;
  bool operator==(const Member&) const = default;
};

// Where a scrub stopped.
struct ScrubPosition {
  int64_t started_seconds = 0;
  SegmentId next_segment{};
  uint64_t done_bytes = 0;
  uint64_t total_bytes = 0;
  uint64_t fault_count = 0;
  uint64_t repaired_count = 0;

  bool operator==(const ScrubPosition&) const = default;
};

// The log of a mount: see pool/commit/log_writer.h.
struct LogRef {
  uint64_t file = 0;  // Each of the disks has a file with this id.
  uint64_t id = 0;    // Only the records with this one count.
  std::vector<DiskId> disks;

  bool operator==(const LogRef&) const = default;
};

struct Encryption {
  Cipher cipher = Cipher::kAes256Gcm;
  std::vector<seal::KeySlot> slots;  // By rising number.
  base::Bytes box;                   // See sealing.h.
  bool is_unsealed = false;          // The root in memory has what is in it. Not stored.

  bool operator==(const Encryption&) const = default;
};

struct Root {
  PoolId pool{};
  CommitRef commit;
  std::vector<CommitRef> ancestors;  // The latest, newest first.
  std::vector<CommitRef> abandoned;  // Commits that were begun, and are no ancestors; newest first.
  segment::Geometry geometry;        // For new segments.
  uint64_t segment_bytes = 0;
  uint64_t placed_segments = 0;  // Turns the parity round the disks.
  uint64_t files = 0;
  uint64_t stored_bytes = 0;
  std::optional<ScrubRecord> last_scrub;
  std::vector<Member> members;
  StackRef tree_stack;  // Before format 3, it has the keys of the pool stack too.
  uint32_t version = kRootRecord.version;  // Of the record.

  // Format 1 has none of the rest.
  std::set<std::string, std::less<>> features = {std::string(kFormat3Feature)};
  uint64_t next_inode = 2;
  uint64_t orphans = 0;
  uint64_t snapshots = 0;
  uint64_t newest_snapshot = 0;    // Its generation; 0 with none.
  uint64_t deleted_snapshots = 0;  // Ever.
  uint64_t released_start = 0;     // The generations that may still have lists of released files.
  uint64_t released_end = 0;
  std::optional<ScrubPosition> unfinished_scrub;

  // Format 2 has none of the rest.
  StackRef pool_stack;
  std::vector<Item> pool_changes;  // The top of that stack, in order.
  uint64_t forwards = 0;           // Origins that are forwarded.
  uint64_t unused_bytes = 0;       // Of segments, by their records.

  // The generation of a deleted snapshot, until the origins that it may have held have been marked
  // as doubtful. It is the highest of them, and 0 for none.
  uint64_t unreviewed_snapshot = 0;

  std::set<TableId> damaged_tables;  // Each has a page that no disk could give when last tried.
  std::optional<LogRef> log;         // While it is open.
  Settings settings;
  std::optional<Encryption> encryption;
  std::optional<Replication> replication;
  Fields fields;

  uint32_t format() const { return version == 1 ? 1 : features.contains(kFormat3Feature) ? 3 : 2; }

  bool is_replica() const { return replication && !replication->is_promoted; }
  PoolId family() const { return replication ? replication->family : pool; }

  // How many disks new data needs, unless a command is told to accept less protection.
  uint32_t disks_to_write() const {
    return geometry.k +
           std::min(static_cast<uint32_t>(settings.min_parity.value_or(INT32_MAX)), geometry.m);
  }

  void ChangeSettings(const Settings& changed) {
    settings = changed;
    if (changed.compression_level != 0) features.emplace(kCompressionFeature);
  }

  Settings settings_in_effect() const {
    Settings now = settings;
    now.min_parity = static_cast<int>(disks_to_write() - geometry.k);
    return now;
  }

  // False if no snapshot can have bytes of that origin.
  bool MayHold(const Usage& usage) const { return snapshots != 0 && usage.born <= newest_snapshot; }

  const Member* Find(DiskId id) const;
  Member* Find(DiskNumber number);

  // The tables of both stacks, and their size without those of unfinished merges.
  std::vector<TableRef> Tables() const;
  bool Has(TableId table) const;
  uint64_t TableBytes() const;
  bool operator==(const Root&) const = default;
};

// Whole files. A root that needs a feature that this weft lacks throws kUnsupported.
base::Bytes Encode(const Label& label);
base::Bytes Encode(const Root& root);
std::optional<Label> DecodeLabel(base::ByteView file, std::string_view subject);
std::optional<Root> DecodeRoot(base::ByteView file, std::string_view subject);

// "root-", the generation, "-" and the id.
std::string RootFileName(CommitRef commit);
std::optional<CommitRef> ParseRootFileName(std::string_view name);

std::optional<TableId> ParseTableFileName(std::string_view name);

std::string ToString(const PoolId& id);
std::string ToString(DiskId id);

// Exactly 16 hexadecimal digits.
std::optional<uint64_t> ParseId(std::string_view text);

}  // namespace weft::catalog
