#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "io/file_system.h"
#include "segment/layout.h"
#include "weft/codec.h"

namespace weft::segment {

// How many stripes move at once, and the memory that they need with their parity.
uint64_t StripesPerBatch(const Geometry& geometry);
size_t BatchBytes(const Geometry& geometry, uint64_t stripes);

// The memory that one direction of a pipeline keeps in flight: two batches at least.
inline constexpr size_t kWindowBytes = size_t{24} << 20;

// Consecutive stripes in one buffer. The data comes first, in the order of the segment's bytes, so
// that it moves between a user's file and the shard files with no copy.
struct Batch {
  Layout layout;
  uint64_t first_stripe = 0;
  uint64_t end_stripe = 0;
  io::BufferRef buffer;

  uint64_t stripes() const { return end_stripe - first_stripe; }

  // `range` is in the segment's offsets.
  std::span<uint8_t> Data(ByteRange range) const;
  std::span<uint8_t> Block(uint64_t stripe, ShardIndex shard) const;

  // The first k+m entries point to the stripe's blocks.
  std::array<uint8_t*, kMaxShards> Blocks(uint64_t stripe) const;

  // Submits a read or a write of one shard's blocks in the stripes [first, end).
  io::RequestRef Start(io::FileSystem& files, io::Operation operation, io::FileRef file,
                       ShardIndex shard, uint64_t first, uint64_t end) const;
};

}  // namespace weft::segment
