// Gets the data of one stripe back from whatever was read of it. No I/O.
#pragma once

#include <cstdint>
#include <span>

#include "segment/batch.h"
#include "weft/codec.h"

namespace weft::segment {

enum class BlockState : uint8_t {
  kUnread,
  kUnreadable,  // The read failed.
  kCutOff,      // The file ends before the block does.
  kSuspect,     // Read, and no checksum confirms it.
  kGood,
};

struct BlockReport {
  BlockState state = BlockState::kUnread;  // As found. Reconstruction does not change it.
  io::Status status;                       // Why it is kUnreadable.
  uint64_t checksum = 0;                   // Of the bytes that the batch now holds.

  bool was_read() const { return state == BlockState::kSuspect || state == BlockState::kGood; }
};

// The checksum of the bytes that the batch holds for a block.
uint64_t ChecksumOf(const Batch& batch, uint64_t stripe, ShardIndex shard);

// Makes every data block right, and returns true only if one of `stripe_checksums` confirms them.
// It reconstructs from k good blocks; failing that, it locates the wrong bytes in the suspect ones.
// On failure, every block that was read is as it was. Parity blocks are never changed.
bool Reconstruct(const Codec& codec, const Batch& batch, uint64_t stripe,
                 std::span<BlockReport> blocks, std::span<const uint64_t> stripe_checksums);

}  // namespace weft::segment
