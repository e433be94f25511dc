// The keys and values of the catalog's tables.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "segment/layout.h"
#include "segment/range_reader.h"
#include "weft/reports.h"

namespace weft::catalog {

using segment::Extent;
using segment::SegmentId;
using segment::ShardIndex;

// A disk's place in its pool. The disk that replaces a dead one takes over its number.
enum class DiskNumber : uint32_t {};

inline constexpr uint64_t kMinSegmentBytes = uint64_t{4} << 10;
inline constexpr uint64_t kMaxSegmentBytes = uint64_t{4} << 30;
inline constexpr size_t kMaxExtents = size_t{1} << 19;

struct FileRecord {
  Entry entry;
  std::vector<Extent> extents;  // They add up to a file's size.

  bool operator==(const FileRecord&) const = default;
};

struct ShardPlace {
  DiskNumber disk{};
  bool flawed = false;  // A fault was found in the file, and is still there.

  bool operator==(const ShardPlace&) const = default;
};

struct SegmentRecord {
  segment::Layout layout;
  uint64_t live_bytes = 0;         // What extents refer to.
  bool damaged = false;            // Some of that could not be read when it was last tried.
  std::vector<ShardPlace> shards;  // k+m, on different disks.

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

inline constexpr char kFilePrefix = 'f';
inline constexpr char kSegmentPrefix = 's';

// A slash becomes a NUL, so a directory sorts right before all that is in it.
std::string FileKey(std::string_view name);
std::string SegmentKey(SegmentId id);

std::string Encode(const FileRecord& record);
std::string Encode(const SegmentRecord& record);
std::optional<FileRecord> DecodeFile(std::string_view key, std::string_view value);
std::optional<SegmentRecord> DecodeSegment(std::string_view key, std::string_view value);

}  // namespace weft::catalog
