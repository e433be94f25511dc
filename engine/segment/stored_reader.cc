#include "segment/stored_reader.h"

#include <algorithm>

namespace weft::segment {

void StoredReader::Want(std::shared_ptr<ShardSet> shards, ByteRange range) {
  if (range.length != 0) unstarted_.push_back({std::move(shards), range});
}

void StoredReader::Clear() {
  reader_.Clear();
  unstarted_.clear();
  started_.clear();
  current_.reset();
  current_ranges_.clear();
}

// Whether the next job would be the last of a stream, and end within a block. More may be wanted
// while the others are read, and to read that block twice costs a disk a whole turn.
bool StoredReader::MayGrow(uint64_t limit) const {
  constexpr size_t kEnoughJobs = 2;
  const Wanted& first = unstarted_.front();
  const Wanted& last = unstarted_.back();
  return started_.size() >= kEnoughJobs && started_.back().back().end() == first.range.offset &&
         last.shards == first.shards && last.range.end() > first.range.offset &&
         last.range.end() < limit && last.range.end() % last.shards->layout().block_bytes != 0;
}

bool StoredReader::StartReads() {
  current_.reset();
  while (!unstarted_.empty() && !reader_.full()) {
    std::shared_ptr<ShardSet> shards = unstarted_.front().shards;
    const Layout& layout = shards->layout();
    const uint64_t offset = unstarted_.front().range.offset;
    const uint64_t limit = JobRange(layout, offset).end();
    if (MayGrow(limit)) break;
    uint64_t end = offset;
    std::deque<ByteRange> ranges;
    while (!unstarted_.empty() && unstarted_.front().shards == shards) {
      ByteRange& next = unstarted_.front().range;
      // Across a gap of less than a block, no block is read for nothing.
      if (next.offset < end || next.offset >= std::min(limit, end + layout.block_bytes)) break;
      end = std::min(next.end(), limit);
      ranges.push_back({next.offset, end - next.offset});
      next = {end, next.end() - end};
      if (next.length == 0) unstarted_.pop_front();
    }
    reader_.Push({std::move(shards), {offset, end - offset}});
    started_.push_back(std::move(ranges));
  }
  return !reader_.full();
}

Piece StoredReader::Next() {
  if (is_between_reads()) {
    StartReads();
    current_ = reader_.Pop();
    current_ranges_ = std::move(started_.front());
    started_.pop_front();
    ShardSet& shards = *current_->job.shards;
    for (const ShardFault& fault : shards.TakeFaults()) {
      if (on_fault_) on_fault_(shards, fault);
    }
  }

  ByteRange& wanted = current_ranges_.front();
  uint64_t end = wanted.end();
  bool lost = false;
  for (const ByteRange& hole : current_->lost) {
    if (hole.end() <= wanted.offset) continue;
    lost = hole.offset <= wanted.offset;
    end = std::min(end, lost ? hole.end() : hole.offset);
    break;
  }
  Piece piece{current_->batch.Data({wanted.offset, end - wanted.offset}), current_->batch.buffer,
              lost};
  if (lost) std::ranges::fill(piece.bytes, 0);
  wanted = {end, wanted.end() - end};
  if (wanted.length == 0) current_ranges_.pop_front();
  return piece;
}

}  // namespace weft::segment
