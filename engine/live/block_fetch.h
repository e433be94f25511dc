#ifndef WEFT_LIVE_BLOCK_FETCH_H_
#define WEFT_LIVE_BLOCK_FETCH_H_

#include <map>
#include <optional>
#include <vector>

#include "live/read_cache.h"

namespace weft::live {

// The blocks for one read that is no part of a stream. They come from the cache, or go into it.
// In a segment with frames, those take the place of blocks.
class BlockFetch {
 public:
  explicit BlockFetch(ReadCache& cache) : cache_(cache) {}

  // Small files that lie together are read together. So with `may_grow`, a second miss in one
  // stretch of the segment fetches all of it: that takes about as long as a seek.
  void Want(const segment::ShardSet& shards, ByteRange range, bool may_grow);

  // Reads what is lacking. The reader has no other work.
  void Run(segment::RangeReader& reader);

  // Nothing if any of it could not be read.
  std::optional<std::vector<segment::Piece>> Pieces(const segment::Extent& extent) const;

 private:
  using Place = std::pair<segment::SegmentId, uint64_t>;

  bool WantBlocks(const segment::ShardSet& shards, ByteRange range);

  ReadCache& cache_;
  std::map<Place, io::BufferRef> blocks_;
  std::map<Place, uint64_t> lacking_;  // With their lengths.
};

}  // namespace weft::live

#endif  // WEFT_LIVE_BLOCK_FETCH_H_
