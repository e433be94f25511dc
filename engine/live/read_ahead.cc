#include "live/read_ahead.h"

#include <algorithm>
#include <array>

#include "live/block_fetch.h"
#include "segment/output_file.h"
#include "weft/options.h"

namespace weft::live {
namespace {

// The kernel's own read-ahead arrives out of order by this much.
constexpr uint64_t kDisorderBytes = uint64_t{2} << 20;

constexpr size_t kCopiedPieceBytes = size_t{128} << 10;
constexpr size_t kMaxOpenSegments = 8;
constexpr size_t kMaxIdlePlaces = 64;
constexpr size_t kMaxFetchedParts = 32;

// The array is never written, so it takes no memory.
void AddHole(uint64_t bytes, std::vector<std::span<const uint8_t>>& pieces) {
  static std::array<uint8_t, size_t{1} << 20> zeros;
  for (; bytes != 0; bytes -= pieces.back().size()) {
    pieces.push_back(std::span(zeros).first(std::min<uint64_t>(bytes, zeros.size())));
  }
}

}  // namespace

ReadAhead::ReadAhead(Context& context, ReadCache& cache)
    : cache_(cache),
      reader_(
          context, [this](segment::SegmentId id) { return OpenShards(id); },
          [this](segment::ShardSet& shards, const segment::ShardFault& fault) {
            findings_.push_back({shards.layout().id, shards[fault.shard].source().disk, fault});
          }) {}

// Few stay open, since a scattered file may lie in thousands of segments.
std::shared_ptr<segment::ShardSet> ReadAhead::OpenShards(segment::SegmentId id) {
  for (const auto& [opened_as, shards] : opened_) {
    if (opened_as != id) continue;
    cache_.LendHeads(*shards);
    return shards;
  }
  if (opened_.size() == kMaxOpenSegments) opened_.pop_front();
  opened_.emplace_back(id, std::make_shared<segment::ShardSet>(*places_.at(id)));
  cache_.LendHeads(*opened_.back().second);
  return opened_.back().second;
}

ReadAhead::Position ReadAhead::Position::While(NodeId node, ByteRange range) const {
  const uint64_t end = range.offset + std::min(range.length, kMaxFileBytes);
  if (!Continues(node, range.offset)) return {node, range.offset, end, false};
  return {node, first, end + kDisorderBytes, false, is_stream};
}

ReadAhead::Position ReadAhead::position() const {
  return {node_, kept_start_, std::min(planned_end_, last_.end() + kDisorderBytes),
          last_.end() >= size_, last_.offset != run_start_ || run_start_ == 0};
}

void ReadAhead::Restart(uint64_t offset) {
  reader_.Clear();
  loaded_.clear();
  waiting_.clear();
  run_start_ = kept_start_ = planned_end_ = offset;
  is_scattered_ = false;
}

void ReadAhead::Reset() {
  Restart(0);
  reader_.Close();
  opened_.clear();
  places_.clear();
  node_ = size_ = 0;
  reads_open_segment_ = false;
}

std::vector<ReadAhead::Part> ReadAhead::PartsUpTo(const Located& file, uint64_t end) {
  std::vector<Part> parts;
  for (catalog::FileExtent extent :
       file.tree.Extents(file.inode, {planned_end_, end - planned_end_})) {
    const OpenSegment* open = file.instant.FindSegment(extent.stored.segment);
    if (open == nullptr) {
      parts.push_back({{extent.offset, file.pool.segments().Locate(extent.stored)},
                       file.pool.Recall(extent.stored)});
    }
    while (open != nullptr && extent.length() != 0) {
      auto [length, bytes] = open->Recall(extent.stored.range);
      parts.push_back({extent.Within({extent.offset, length}), std::move(bytes)});
      extent = extent.Within({extent.offset + length, extent.length() - length});
    }
  }
  return parts;
}

void ReadAhead::Place(const Located& file, segment::SegmentId id) {
  if (places_.contains(id)) return;
  const OpenSegment* open = file.instant.FindSegment(id);
  reads_open_segment_ = reads_open_segment_ || open != nullptr;
  places_.emplace(id, open != nullptr ? open->OpenShards(file.pool)
                                      : file.pool.OpenShards(file.pool.GetSegment(id)));
}

// A part that meets a loss stays as it is, and is then read exactly.
std::vector<ReadAhead::Part> ReadAhead::ThroughCache(const Located& file, std::vector<Part> parts) {
  BlockFetch fetch(cache_);
  for (const auto& [extent, bytes] : parts) {
    if (bytes || file.instant.FindSegment(extent.stored.segment) != nullptr) continue;
    fetch.Want(*places_.at(extent.stored.segment), extent.stored.range,
               file.inode.size < segment::kLargeFileBytes);
  }
  fetch.Run(reader_);
  std::vector<Part> fetched;
  for (Part& part : parts) {
    auto pieces = part.bytes ? std::nullopt : fetch.Pieces(part.extent.stored);
    if (!pieces) {
      fetched.push_back(std::move(part));
      continue;
    }
    uint64_t offset = part.extent.offset;
    for (segment::Piece& piece : *pieces) {
      fetched.push_back({part.extent.Within({offset, piece.bytes.size()}), std::move(piece)});
      offset = fetched.back().extent.end();
    }
  }
  return fetched;
}

void ReadAhead::PlanUpTo(const Located& file, uint64_t end) {
  std::vector<Part> parts = PartsUpTo(file, end);
  is_scattered_ = parts.size() > 2 + (end - planned_end_) / kCopiedPieceBytes;
  if (places_.size() > kMaxIdlePlaces) {
    auto known = std::exchange(places_, {});
    for (const Part& part : waiting_) places_.insert(known.extract(part.extent.stored.segment));
  }
  for (const Part& part : parts) {
    if (!part.bytes) Place(file, part.extent.stored.segment);
  }
  const bool is_brief =
      file.inode.size < segment::kLargeFileBytes || end - planned_end_ <= kCopiedPieceBytes;
  if (is_brief && parts.size() <= kMaxFetchedParts &&
      std::ranges::all_of(waiting_, [](const Part& part) { return part.bytes.has_value(); })) {
    parts = ThroughCache(file, std::move(parts));
  }
  for (Part& part : parts) {
    if (!part.bytes) reader_.Want(part.extent.stored);
    waiting_.push_back(std::move(part));
  }
  planned_end_ = end;
}

void ReadAhead::Plan(NodeId node, const Located& file, ByteRange range, uint64_t max_ahead_bytes) {
  if (reads_open_segment_) Reset();
  const uint64_t size = file.inode.size;
  const uint64_t offset = std::min(range.offset, size);
  if (!position().Continues(node, offset) || content_id_ != file.inode.content_id ||
      size_ != size) {
    if (serial_ != file.instant.serial) Reset();
    Restart(offset);
    node_ = node;
    content_id_ = file.inode.content_id;
    size_ = size;
    serial_ = file.instant.serial;
  }
  last_ = {offset, std::min(range.length, size - offset)};
  // A stream with memory to spare keeps more, for a read whose thread was held up on its way.
  const uint64_t behind = std::max(kDisorderBytes, max_ahead_bytes / 8);
  kept_start_ = std::max(kept_start_, offset - std::min(offset, behind));
  while (!loaded_.empty() && loaded_.front().end() <= kept_start_) loaded_.pop_front();

  // Asking in large steps keeps the requests to each disk long.
  const uint64_t ahead =
      std::min(2 * (offset - run_start_), is_scattered_ ? kDisorderBytes : max_ahead_bytes);
  if (planned_end_ < std::min(size, last_.end() + ahead / 2)) {
    PlanUpTo(file, std::min(size, last_.end() + ahead));
  }
}

void ReadAhead::LoadNext() {
  Part& part = waiting_.front();
  segment::Piece piece = part.bytes ? std::move(*part.bytes) : reader_.Next();
  Chunk& chunk = loaded_.emplace_back(Chunk{part.extent.offset, std::move(piece)});
  if (chunk.piece.bytes.size() < kCopiedPieceBytes) {
    chunk.copy.assign(chunk.piece.bytes.begin(), chunk.piece.bytes.end());
    chunk.piece = {chunk.copy, nullptr, chunk.piece.lost};
  }
  part.extent = part.extent.Within({chunk.end(), part.extent.end() - chunk.end()});
  if (part.extent.length() == 0) waiting_.pop_front();
}

std::optional<std::vector<std::span<const uint8_t>>> ReadAhead::Read(NodeId node,
                                                                     const Located& file,
                                                                     ByteRange range,
                                                                     uint64_t max_ahead_bytes) {
  Plan(node, file, range, max_ahead_bytes);
  std::vector<std::span<const uint8_t>> pieces;
  const uint64_t end = last_.end();
  uint64_t offset = last_.offset;
  while (!waiting_.empty() && waiting_.front().extent.offset < end) LoadNext();
  for (const auto& [id, shards] : opened_) cache_.KeepHeads(*shards);
  auto chunk = std::ranges::upper_bound(loaded_, offset, {}, &Chunk::end);
  for (; offset < end && chunk != loaded_.end() && chunk->offset < end; ++chunk) {
    if (chunk->piece.lost) return std::nullopt;
    const uint64_t start = std::max(offset, chunk->offset);
    AddHole(start - offset, pieces);
    offset = std::min(end, chunk->end());
    pieces.push_back(chunk->piece.bytes.subspan(start - chunk->offset, offset - start));
  }
  AddHole(end - offset, pieces);
  return pieces;
}

}  // namespace weft::live
