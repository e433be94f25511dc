#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "pool/commit/pool_writer.h"
#include "pool/state/space.h"
#include "segment/encoder.h"

namespace weft::pool {

using segment::Extent;

// Packs files end to end into new segments, at the pool's k+m. Each way to append adds what it
// wrote to a file's extents.
class Packer {
 public:
  // Throws kUnavailable without k+m writable disks, or with `degraded` without k; else prepares the
  // writer.
  Packer(PoolWriter& writer, bool degraded, Reserve reserve);

  // Has a large file start at an aligned offset, so that it can bypass the cache both ways.
  void AlignFor(uint64_t file_bytes);

  // Never empty. Fill its start, then Append.
  std::span<uint8_t> Room();
  void Append(size_t bytes, std::vector<Extent>& extents);

  // As Encoder::AppendFrom, for at most Room().size() bytes.
  io::RequestRef AppendFrom(io::FileRef file, uint64_t offset, size_t bytes,
                            std::vector<Extent>& extents);

  // Whether so much is waiting that it is time to commit: an interrupted run then loses little, and
  // memory stays bounded.
  bool CommitIsDue();

  // Makes the segments durable, and commits them with the catalog's changes.
  void Commit();

  // How many more disks the worst segment so far can lose.
  uint32_t tolerates() const { return tolerates_; }

 private:
  void RequireDisks() const;
  void BeginSegment();
  void EndSegment();
  void Flush();
  void Extend(size_t bytes, std::vector<Extent>& extents);

  PoolWriter& writer_;
  segment::Geometry geometry_;
  uint32_t required_disks_;
  Reserve reserve_;
  std::optional<SpaceMap> space_;
  std::map<SegmentId, std::vector<DiskNumber>> unflushed_;
  uint64_t uncommitted_bytes_ = 0;
  uint32_t tolerates_;
  segment::Encoder encoder_;
};

// The memory that uncommitted changes to the catalog may take.
inline constexpr size_t kMaxChangeBytes = size_t{24} << 20;

// Throws kUnavailable unless that many disks are writable.
void RequireWritable(OpenPool& pool, uint32_t disks, std::string_view more_advice = {});

}  // namespace weft::pool
