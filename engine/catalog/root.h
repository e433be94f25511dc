// The two small records of a disk: its label, and the root of each generation.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/page.h"
#include "catalog/records.h"
#include "segment/layout.h"

namespace weft::catalog {

using PoolId = std::array<uint64_t, 2>;
enum class DiskId : uint64_t {};

inline constexpr base::RecordKind kLabelRecord{"weftdisk", 1};
inline constexpr base::RecordKind kRootRecord{"weftroot", 1};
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

  bool operator==(const Member&) const = default;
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
  std::vector<TableRef> tables;  // Oldest first.

  const Member* Find(DiskId id) const;
  Member* Find(DiskNumber number);
  uint64_t TableBytes() const;
  bool operator==(const Root&) const = default;
};

// Whole files.
base::Bytes Encode(const Label& label);
base::Bytes Encode(const Root& root);
std::optional<Label> DecodeLabel(base::ByteView file, std::string_view subject);
std::optional<Root> DecodeRoot(base::ByteView file, std::string_view subject);

// "root-", the generation, "-" and the id.
std::string RootFileName(CommitRef commit);
std::optional<CommitRef> ParseRootFileName(std::string_view name);

std::string ToString(const PoolId& id);
std::string ToString(DiskId id);

// Exactly 16 hexadecimal digits.
std::optional<uint64_t> ParseId(std::string_view text);

}  // namespace weft::catalog
