// What the catalog knows of one segment.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "catalog/fields.h"
#include "catalog/usage.h"
#include "segment/framing.h"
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
  bool damaged = false;            // Bytes that files use could not be read when last tried.
  std::vector<ShardPlace> shards;  // k+m, on different disks.
  Usage usage;                     // By the extents that name it.

  // The origins that are forwarded here: how many, and their sum.
  uint64_t guests = 0;
  Footprint guest_footprint;

  std::optional<SegmentId> recoded_from;  // Only as format 2 stores it: see format2.h.
  std::optional<segment::Framing> framing;
  Fields fields;

  // Extents and usage count its content.
  uint64_t content_bytes() const { return framing ? framing->length : layout.length; }

  // What that much of its content takes, if all of it is as compressible.
  uint64_t StoredShare(uint64_t bytes) const;

  // Of its own bytes and those of its guests.
  Footprint footprint() const;
  uint64_t unused_bytes() const { return StoredShare(content_bytes() - footprint().used_bytes()); }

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

// The part of a usage that clones and snapshots make. The live bytes are read before it.
void WriteSharing(base::ByteWriter& writer, const Usage& usage);
void ReadSharing(base::ByteReader& reader, Usage& usage);

std::string Encode(const SegmentRecord& record);

// Throws kUnsupported for a code that this weft lacks.
std::optional<SegmentRecord> DecodeSegment(SegmentId id, std::string_view value, uint32_t format);

}  // namespace weft::catalog
