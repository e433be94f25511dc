#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "segment/stripe_reader.h"

namespace weft::segment {

// Bytes of one segment.
struct Extent {
  SegmentId segment{};
  ByteRange range;

  bool operator==(const Extent&) const = default;
};

// Consecutive bytes that are all right, or all lost.
struct Piece {
  std::span<uint8_t> bytes;  // Zeros if they are lost.
  io::BufferRef buffer;      // Keeps them.
  bool lost = false;
};

// Reads a queue of extents ahead of its caller. Neighbours share a read, so that many small files
// cost what one large one does.
class RangeReader {
 public:
  using Opener = std::function<std::shared_ptr<ShardSet>(SegmentId)>;
  using FaultHandler = std::function<void(ShardSet&, const ShardFault&)>;

  using Locator = std::function<Extent(const Extent&)>;  // Where its bytes are now.

  using Memory = std::function<std::optional<Piece>(const Extent&)>;  // For what no shard file has.

  RangeReader(Context& context, Opener open, FaultHandler on_fault, Locator locate = {},
              Memory recall = {});

  void Want(const Extent& extent);

  // The next bytes, never from two extents. Something must be wanted.
  Piece Next();

  // Both forget all that is wanted. The second also closes every file.
  void Clear();
  void Close();

 private:
  std::shared_ptr<ShardSet> Shards(SegmentId id);
  void Fill();

  Opener open_;
  FaultHandler on_fault_;
  Locator locate_;
  Memory recall_;
  StripeReader reader_;
  std::deque<std::pair<SegmentId, std::shared_ptr<ShardSet>>> recent_;
  std::deque<Extent> unstarted_;  // An empty one stands for the next of `recalled_`.
  std::deque<Piece> recalled_;
  std::deque<std::deque<ByteRange>> started_;  // What each job in the reader is for.
  std::optional<ReadResult> current_;
  std::deque<ByteRange> current_ranges_;
};

}  // namespace weft::segment
