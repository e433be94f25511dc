#include "live/read_cache.h"

#include <algorithm>

namespace weft::live {
namespace {

constexpr size_t kRememberedMisses = 32;

}  // namespace

io::BufferRef ReadCache::Find(const Key& key) {
  const std::lock_guard lock(mutex_);
  const auto found = index_.find(key);
  if (found == index_.end()) return nullptr;
  entries_.splice(entries_.begin(), entries_, found->second);
  return found->second->second;
}

void ReadCache::Add(const Key& key, io::BufferRef bytes) {
  const std::lock_guard lock(mutex_);
  if (index_.contains(key)) return;
  bytes_ += io::AlignUp(bytes->bytes().size());
  index_[key] = entries_.emplace(entries_.begin(), key, std::move(bytes));
  for (; bytes_ > capacity_bytes_; entries_.pop_back()) {
    bytes_ -= io::AlignUp(entries_.back().second->bytes().size());
    index_.erase(entries_.back().first);
  }
}

void ReadCache::LendHeads(segment::ShardSet& shards) {
  if (shards.frames && shards.frames->lacks_index()) {
    if (io::BufferRef index = Find({shards.layout().id, Kind::kIndex, 0}))
      shards.frames->index.emplace(std::move(index));
  }
  for (segment::ShardIndex shard = 0; shard < shards.layout().shards(); ++shard) {
    if (shards[shard].head()) continue;
    if (io::BufferRef head = Find({shards.layout().id, Kind::kHead, shard}))
      shards[shard].SetHead(std::move(head));
  }
}

void ReadCache::KeepHeads(segment::ShardSet& shards) {
  if (shards.frames && shards.frames->is_index_final)
    Add({shards.layout().id, Kind::kIndex, 0}, shards.frames->index.value().buffer());
  for (segment::ShardIndex shard = 0; shard < shards.layout().shards(); ++shard) {
    io::BufferRef head = shards[shard].head();
    if (head && !shards[shard].source().head)
      Add({shards.layout().id, Kind::kHead, shard}, std::move(head));
  }
}

io::BufferRef ReadCache::FindBlock(segment::SegmentId segment, uint64_t offset) {
  return Find({segment, Kind::kBlock, offset});
}

void ReadCache::AddBlock(segment::SegmentId segment, uint64_t offset, io::BufferRef bytes) {
  Add({segment, Kind::kBlock, offset}, std::move(bytes));
}

bool ReadCache::NoteMiss(segment::SegmentId segment, uint64_t stretch) {
  const std::lock_guard lock(mutex_);
  if (std::erase(misses_, std::pair(segment, stretch)) != 0) return true;
  misses_.emplace_back(segment, stretch);
  if (misses_.size() > kRememberedMisses) misses_.pop_front();
  return false;
}

}  // namespace weft::live
