#include "segment/range_reader.h"

#include <fmt/format.h>

#include <algorithm>

namespace weft::segment {
namespace {

// Segments that stay open after their reads.
constexpr size_t kRecentSegments = 2;

}  // namespace

RangeReader::RangeReader(Context& context, Opener open, FaultHandler on_fault, Locator locate,
                         Memory recall)
    : open_(std::move(open)),
      on_fault_(std::move(on_fault)),
      locate_(std::move(locate)),
      recall_(std::move(recall)),
      reader_(context) {}

void RangeReader::Want(const Extent& extent) {
  if (extent.range.length == 0) return;
  if (std::optional<Piece> piece = recall_ ? recall_(extent) : std::nullopt) {
    recalled_.push_back(std::move(*piece));
    unstarted_.push_back({extent.segment});
  } else {
    unstarted_.push_back(locate_ ? locate_(extent) : extent);
  }
}

void RangeReader::Close() {
  Clear();
  recent_.clear();
}

void RangeReader::Clear() {
  reader_.Clear();
  unstarted_.clear();
  recalled_.clear();
  started_.clear();
  current_.reset();
  current_ranges_.clear();
}

std::shared_ptr<ShardSet> RangeReader::Shards(SegmentId id) {
  for (const auto& [opened_as, shards] : recent_) {
    if (opened_as == id) return shards;
  }
  auto shards = open_(id);
  if (recent_.size() == kRecentSegments) recent_.pop_front();
  return recent_.emplace_back(id, std::move(shards)).second;
}

void RangeReader::Fill() {
  while (!unstarted_.empty() && unstarted_.front().range.length != 0 && !reader_.full()) {
    const SegmentId id = unstarted_.front().segment;
    std::shared_ptr<ShardSet> shards = Shards(id);
    const Layout& layout = shards->layout();
    const uint64_t offset = unstarted_.front().range.offset;
    if (unstarted_.front().range.end() > layout.length) {
      throw Error(ErrorCode::kMalformed,
                  fmt::format("a file lies past the end of segment {}", ToString(id)));
    }
    const uint64_t limit = JobRange(layout, offset).end();
    uint64_t end = offset;
    std::deque<ByteRange> ranges;
    while (!unstarted_.empty() && unstarted_.front().segment == id) {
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
}

Piece RangeReader::Next() {
  if (current_ranges_.empty()) {
    current_.reset();
    Fill();
    if (started_.empty() && !recalled_.empty()) {
      unstarted_.pop_front();
      Piece piece = std::move(recalled_.front());
      recalled_.pop_front();
      return piece;
    }
    current_ = reader_.Pop();
    current_ranges_ = std::move(started_.front());
    started_.pop_front();
    ShardSet& shards = *current_->job.shards;
    for (const ShardFault& fault : shards.TakeFaults()) on_fault_(shards, fault);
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
