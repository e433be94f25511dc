#include "volume/read_lane.h"

#include <algorithm>
#include <array>

#include "io/disk_watch.h"

namespace weft::volume {
namespace {

// The kernel's own read-ahead arrives out of order by this much.
constexpr uint64_t kDisorderBytes = uint64_t{2} << 20;

constexpr size_t kCopiedPieceBytes = size_t{128} << 10;
constexpr size_t kMaxOpenSegments = 8;
constexpr size_t kMaxIdlePlaces = 64;

// The array is never written, so it takes no memory.
void AddHole(uint64_t bytes, std::vector<std::span<const uint8_t>>& pieces) {
  static std::array<uint8_t, size_t{1} << 20> zeros;
  for (; bytes != 0; bytes -= pieces.back().size()) {
    pieces.push_back(std::span(zeros).first(std::min<uint64_t>(bytes, zeros.size())));
  }
}

}  // namespace

ReadLane::ReadLane(Context& context)
    : files_(context.files()),
      reader_(
          context, [this](segment::SegmentId id) { return OpenShards(id); },
          [this](segment::ShardSet& shards, const segment::ShardFault& fault) {
            findings_.push_back({shards.layout().id, shards[fault.shard].source().disk, fault});
          }) {}

// Few stay open, since a scattered file may lie in thousands of segments.
std::shared_ptr<segment::ShardSet> ReadLane::OpenShards(segment::SegmentId id) {
  for (const auto& [opened_as, shards] : opened_) {
    if (opened_as == id) return shards;
  }
  if (opened_.size() == kMaxOpenSegments) opened_.pop_front();
  return opened_.emplace_back(id, std::make_shared<segment::ShardSet>(*places_.at(id))).second;
}

bool ReadLane::Continues(NodeId node, uint64_t offset) const {
  return node == node_ && offset >= kept_start_ &&
         offset <= std::min(planned_end_, last_.end() + kDisorderBytes);
}

void ReadLane::Restart(uint64_t offset) {
  reader_.Clear();
  loaded_.clear();
  waiting_.clear();
  run_start_ = kept_start_ = planned_end_ = offset;
  is_scattered_ = false;
}

void ReadLane::Reset() {
  Restart(0);
  reader_.Close();
  opened_.clear();
  places_.clear();
  node_ = size_ = 0;
}

void ReadLane::PlanUpTo(LiveVolume& volume, const Located& file, uint64_t end) {
  std::vector<ReadPart> parts = volume.PlanRead(file, {planned_end_, end - planned_end_});
  is_scattered_ = parts.size() > 2 + (end - planned_end_) / kCopiedPieceBytes;
  if (places_.size() > kMaxIdlePlaces) {
    auto known = std::exchange(places_, {});
    for (const ReadPart& part : waiting_) places_.insert(known.extract(part.extent.stored.segment));
  }
  if (places_.empty()) {
    for (const pool::Disk& disk : file.pool.disks()) files_.watch().Add(disk.path);
  }
  for (ReadPart& part : parts) {
    const segment::Extent stored = part.extent.stored;
    if (!part.bytes && !places_.contains(stored.segment)) {
      places_.emplace(stored.segment,
                      file.pool.OpenShards(file.pool.segments().Resolve(stored.segment)));
    }
    if (!part.bytes) reader_.Want(stored);
    waiting_.push_back(std::move(part));
  }
  planned_end_ = end;
}

void ReadLane::Plan(LiveVolume& volume, const Handle& handle, ByteRange range,
                    uint64_t max_ahead_bytes) {
  const Located file = volume.Locate(handle);
  const uint64_t size = file.inode.size;
  const uint64_t offset = std::min(range.offset, size);
  if (!Continues(handle.node, offset) || content_id_ != file.inode.content_id || size_ != size) {
    if (epoch_ != volume.view().epoch()) Reset();
    Restart(offset);
    node_ = handle.node;
    content_id_ = file.inode.content_id;
    size_ = size;
    epoch_ = volume.view().epoch();
  }
  last_ = {offset, std::min(range.length, size - offset)};
  kept_start_ = std::max(kept_start_, offset - std::min(offset, kDisorderBytes));
  while (!loaded_.empty() && loaded_.front().end() <= kept_start_) loaded_.pop_front();

  // Asking in large steps keeps the requests to each disk long.
  const uint64_t ahead =
      std::min(2 * (offset - run_start_), is_scattered_ ? kDisorderBytes : max_ahead_bytes);
  if (planned_end_ < std::min(size, last_.end() + ahead / 2)) {
    PlanUpTo(volume, file, std::min(size, last_.end() + ahead));
  }
}

void ReadLane::LoadNext() {
  ReadPart& part = waiting_.front();
  segment::Piece piece = part.bytes ? std::move(*part.bytes) : reader_.Next();
  Chunk& chunk = loaded_.emplace_back(Chunk{part.extent.offset, std::move(piece)});
  if (chunk.piece.bytes.size() < kCopiedPieceBytes) {
    chunk.copy.assign(chunk.piece.bytes.begin(), chunk.piece.bytes.end());
    chunk.piece = {chunk.copy, nullptr, chunk.piece.lost};
  }
  part.extent = part.extent.Within({chunk.end(), part.extent.end() - chunk.end()});
  if (part.extent.length() == 0) waiting_.pop_front();
}

bool ReadLane::Fetch(std::vector<std::span<const uint8_t>>& pieces) {
  const uint64_t end = last_.end();
  uint64_t offset = last_.offset;
  while (!waiting_.empty() && waiting_.front().extent.offset < end) LoadNext();
  auto chunk = std::ranges::upper_bound(loaded_, offset, {}, &Chunk::end);
  for (; offset < end && chunk != loaded_.end() && chunk->offset < end; ++chunk) {
    if (chunk->piece.lost) return false;
    const uint64_t start = std::max(offset, chunk->offset);
    AddHole(start - offset, pieces);
    offset = std::min(end, chunk->end());
    pieces.push_back(chunk->piece.bytes.subspan(start - chunk->offset, offset - start));
  }
  AddHole(end - offset, pieces);
  return true;
}

}  // namespace weft::volume
