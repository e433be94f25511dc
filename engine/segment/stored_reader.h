#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>

#include "segment/stripe_reader.h"

namespace weft::segment {

// Consecutive bytes that are all right, or all lost.
struct Piece {
  std::span<uint8_t> bytes;  // Zeros if they are lost.
  io::BufferRef buffer;      // Keeps them.
  bool lost = false;
};

using FaultHandler = std::function<void(ShardSet&, const ShardFault&)>;

// Reads a queue of ranges of segments' stored bytes ahead of its caller. Neighbours share a read,
// so that many small files cost what one large one does.
class StoredReader {
 public:
  StoredReader(Context& context, FaultHandler on_fault)
      : on_fault_(std::move(on_fault)), reader_(context) {}

  // The range lies within the segment.
  void Want(std::shared_ptr<ShardSet> shards, ByteRange range);

  // Whether Next would start more reads. What is wanted by then can share them.
  bool is_between_reads() const { return current_ranges_.empty(); }

  // Only then: starts what it can, and says whether it could start more.
  bool StartReads();

  // The next bytes, never from two ranges. Something must be wanted.
  Piece Next();

  // Forgets all that is wanted.
  void Clear();

 private:
  struct Wanted {
    std::shared_ptr<ShardSet> shards;
    ByteRange range;
  };

  bool MayGrow(uint64_t limit) const;

  FaultHandler on_fault_;
  StripeReader reader_;
  std::deque<Wanted> unstarted_;
  std::deque<std::deque<ByteRange>> started_;  // What each job in the reader is for.
  std::optional<ReadResult> current_;
  std::deque<ByteRange> current_ranges_;
};

}  // namespace weft::segment
