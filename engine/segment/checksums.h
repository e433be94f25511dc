// The checksums of a segment, and the head and tail of a shard file that hold them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "io/buffer.h"
#include "segment/layout.h"

namespace weft::segment {

// Binds the hash of a block's bytes to its place, so that a good block elsewhere does not pass.
uint64_t BlockChecksum(SegmentId id, ShardIndex shard, uint64_t stripe, uint64_t hash);

// Covers the checksums of a stripe's k data blocks. Every shard has it, so any one of them can
// confirm a reconstruction.
uint64_t StripeChecksum(std::span<const uint64_t> data_checksums);

struct TableEntry {
  uint64_t block = 0;
  uint64_t stripe = 0;
};

enum class End : uint8_t { kHead, kTail };

// From a head or a tail, if enough of it was read.
std::optional<TableEntry> ReadEntry(base::ByteView bytes, End end, uint64_t stripe);

// The checksums of every shard, for the stripes so far.
class ChecksumTable {
 public:
  explicit ChecksumTable(uint32_t shards = 0) : shards_(shards) {}

  void Resize(uint64_t stripes) { values_.resize(stripes * (shards_ + 1)); }

  // Takes the stripes that a longer table of the same segment has beyond its own.
  void CatchUp(const ChecksumTable& longer) {
    values_.insert(values_.end(), longer.values_.begin() + std::ssize(values_),
                   longer.values_.end());
  }

  // Threads may fill different stripes.
  std::span<uint64_t> Blocks(uint64_t stripe) { return {&values_[Row(stripe)], shards_}; }
  uint64_t& Stripe(uint64_t stripe) { return values_[Row(stripe) + shards_]; }

  // The bytes of one end of a shard file, once every stripe is in.
  io::BufferRef Encode(const Layout& layout, ShardIndex shard, End end) const;

 private:
  size_t Row(uint64_t stripe) const { return stripe * (shards_ + 1); }

  uint32_t shards_;
  std::vector<uint64_t> values_;
};

}  // namespace weft::segment
