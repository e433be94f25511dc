// The two small records of a disk: its label, and the root of each generation.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/run.h"
#include "catalog/segment_record.h"
#include "segment/layout.h"

namespace weft::catalog {

using PoolId = std::array<uint64_t, 2>;
enum class DiskId : uint64_t {};

// The format of a pool is the version of its root.
inline constexpr uint32_t kFormat = 2;

inline constexpr base::RecordKind kLabelRecord{"weftdisk", 1};
inline constexpr base::RecordKind kRootRecord{"weftroot", kFormat};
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
  std::string failure;  // Why it last failed a write, until one succeeds.

  bool operator==(const Member&) const = default;
};

// A merge of neighbouring runs that goes on over several commits.
struct Merge {
  size_t first_run = 0;
  size_t runs = 0;
  std::string next_key;  // The output has every key before this.
  std::vector<TableRef> output;
  uint64_t credit_bytes = 0;  // Earned by commits, and not yet spent on a piece.

  bool operator==(const Merge&) const = default;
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
  Runs runs;

  uint32_t format = kFormat;  // Format 1 has none of the fields below.
  std::optional<Merge> merge;
  uint64_t next_inode = 2;
  uint64_t orphans = 0;
  uint64_t snapshots = 0;
  uint64_t newest_snapshot = 0;    // Its generation; 0 with none.
  uint64_t deleted_snapshots = 0;  // Ever.
  uint64_t released_start = 0;     // The generations that may still have lists of released files.
  uint64_t released_end = 0;
  std::optional<ScrubPosition> unfinished_scrub;
  std::string later_fields;  // Of a newer weft. They are kept as they are.

  const Member* Find(DiskId id) const;
  Member* Find(DiskNumber number);

  // The tables of the runs and of the merge; and the size of the first.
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
