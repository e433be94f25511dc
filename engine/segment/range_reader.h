#pragma once

#include "segment/stored_reader.h"

namespace weft::segment {

// Bytes of one segment's content.
struct Extent {
  SegmentId segment{};
  ByteRange range;

  bool operator==(const Extent&) const = default;
};

// Reads a queue of extents ahead of its caller, through their frames if they have any.
class RangeReader {
 public:
  using Opener = std::function<std::shared_ptr<ShardSet>(SegmentId)>;
  using Locator = std::function<Extent(const Extent&)>;               // Where its bytes are now.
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
  // Consecutive frames that are opened together.
  struct Chunk {
    std::shared_ptr<ShardSet> shards;
    uint64_t first_frame = 0;
    uint64_t end_frame = 0;
    io::BufferRef content;      // Null until its frames are taken from the stored reader.
    std::vector<uint8_t> lost;  // By frame.
  };

  // From memory, from a chunk, or else from the stored reader.
  struct Wanted {
    Extent extent;
    std::optional<Piece> recalled;
    std::shared_ptr<Chunk> chunk;
  };

  std::shared_ptr<ShardSet> Shards(SegmentId id);
  void Plan();
  void PlanFrames(const std::shared_ptr<ShardSet>& shards, ByteRange range);
  Piece NextStored();
  Piece TakeFrame(const Frames& frames, uint64_t frame);
  void OpenFrames(Chunk& chunk);
  Piece NextOf(Chunk& chunk, ByteRange range);

  Context& context_;
  Opener open_;
  FaultHandler on_fault_;
  Locator locate_;
  Memory recall_;
  StoredReader stored_;
  io::BufferPool contents_;  // Apart from the context's, whose buffers are several times as large.
  std::deque<std::pair<SegmentId, std::shared_ptr<ShardSet>>> recent_;
  std::deque<Wanted> unplanned_;
  std::deque<Wanted> planned_;
  std::shared_ptr<Chunk> last_chunk_;  // Unless the stored reader has been asked for more since.
};

}  // namespace weft::segment
