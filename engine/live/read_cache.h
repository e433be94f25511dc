#ifndef WEFT_LIVE_READ_CACHE_H_
#define WEFT_LIVE_READ_CACHE_H_

#include <deque>
#include <list>
#include <map>
#include <mutex>
#include <tuple>

#include "segment/range_reader.h"

namespace weft::live {

// What all lanes of a mount remember of its segments: the heads of shard files, which have the
// checksums, the indexes of frames, and blocks that those have confirmed. A segment never changes,
// so nothing here goes stale. It drops what was used longest ago. Any thread may call it.
class ReadCache {
 public:
  explicit ReadCache(uint64_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  // The first gives the files the heads that it has, and the second takes those that they have
  // read.
  void LendHeads(segment::ShardSet& shards);
  void KeepHeads(segment::ShardSet& shards);

  // A block's worth of a segment's bytes, by their offset. Null if they are not here.
  io::BufferRef FindBlock(segment::SegmentId segment, uint64_t offset);
  void AddBlock(segment::SegmentId segment, uint64_t offset, io::BufferRef bytes);

  // Whether another small file has missed the cache in this stretch of a segment lately.
  bool NoteMiss(segment::SegmentId segment, uint64_t stretch);

 private:
  enum class Kind : uint8_t { kHead, kIndex, kBlock };
  using Key = std::tuple<segment::SegmentId, Kind, uint64_t>;
  using Entries = std::list<std::pair<Key, io::BufferRef>>;  // The most recently used first.

  io::BufferRef Find(const Key& key);
  void Add(const Key& key, io::BufferRef bytes);

  const uint64_t capacity_bytes_;
  std::mutex mutex_;
  Entries entries_;
  std::map<Key, Entries::iterator> index_;
  uint64_t bytes_ = 0;
  std::deque<std::pair<segment::SegmentId, uint64_t>> misses_;
};

}  // namespace weft::live

#endif  // WEFT_LIVE_READ_CACHE_H_
