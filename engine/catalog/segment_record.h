// What the catalog knows of one segment.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "segment/layout.h"
#include "segment/range_reader.h"

namespace weft::catalog {

using segment::Extent;
using segment::SegmentId;
using segment::ShardIndex;

// A disk's place in its pool. The disk that replaces a dead one takes over its number.
enum class DiskNumber : uint32_t {};

inline constexpr uint64_t kMinSegmentBytes = uint64_t{4} << 10;
inline constexpr uint64_t kMaxSegmentBytes = uint64_t{4} << 30;

struct ShardPlace {
  DiskNumber disk{};
  bool flawed = false;  // A fault was found in the file, and is still there.

  bool operator==(const ShardPlace&) const = default;
};

struct SegmentRecord {
  segment::Layout layout;

  // The sum of the present tree's extents in it. A restored file may share bytes with another, so
  // this may be more than the length.
  uint64_t live_bytes = 0;

  bool damaged = false;            // Bytes that files use could not be read when last tried.
  std::vector<ShardPlace> shards;  // k+m, on different disks.

  // The present tree used it in the generations [born, died). It has died only if that is not 0,
  // and is then kept for snapshots.
  uint64_t born = 0;
  uint64_t died = 0;

  // If it was coded anew with every byte in its place: the id by which extents still name it.
  std::optional<SegmentId> first_id;

  std::string later_fields;  // Of a newer weft. They are kept as they are.

  uint64_t dead_bytes() const { return layout.length - std::min(layout.length, live_bytes); }
  SegmentId extent_id() const { return first_id.value_or(layout.id); }
  bool IsOn(DiskNumber disk) const;
  bool operator==(const SegmentRecord&) const = default;
};

// One shard file of a pool.
struct ShardKey {
  SegmentId segment{};
  ShardIndex shard = 0;
  DiskNumber disk{};

  auto operator<=>(const ShardKey&) const = default;  // NOLINT(modernize-use-nullptr)
};

std::string Encode(const SegmentRecord& record);

// Throws kUnsupported for a code that this weft lacks.
std::optional<SegmentRecord> DecodeSegment(SegmentId id, std::string_view value, uint32_t format);

}  // namespace weft::catalog
