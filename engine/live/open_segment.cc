#include "live/open_segment.h"

#include <algorithm>

#include "base/assert.h"

namespace weft::live {

OpenSegment::OpenSegment(segment::SegmentId id, const segment::Geometry& geometry,
                         pool::Placement placement)
    : id_(id),
      placement_(std::move(placement)),
      encoded_{{geometry, id, geometry.m}, segment::ChecksumTable(geometry.shards())} {}

void OpenSegment::AddBatch(ByteRange range, const io::BufferRef& buffer) {
  const std::lock_guard lock(mutex_);
  batches_[range.end()] = {range.offset, buffer};
}

void OpenSegment::NoteEncoded(const segment::Encoded& so_far) {
  const std::lock_guard lock(mutex_);
  encoded_.layout = so_far.layout;
  encoded_.checksums.CatchUp(so_far.checksums);
  if (!so_far.frames) return;
  encoded_.framed_batches = so_far.framed_batches;
  framing_ = so_far.frames->framing();
  const std::vector<ByteRange>& places = so_far.frames->places();
  places_.insert(places_.end(), places.begin() + std::ssize(places_), places.end());
  filling_ = so_far.frames->filling();
}

std::pair<uint64_t, std::optional<segment::Piece>> OpenSegment::Recall(ByteRange range) const {
  const std::lock_guard lock(mutex_);
  const auto batch = batches_.upper_bound(range.offset);
  base::Assert(batch != batches_.end(), "an extent lies in a batch");
  const uint64_t length = std::min(range.end(), batch->first) - range.offset;
  const io::BufferRef buffer = batch->second.buffer.lock();
  if (!buffer) return {length, std::nullopt};
  return {length, {{buffer->bytes().subspan(range.offset - batch->second.offset, length), buffer}}};
}

std::shared_ptr<segment::ShardSet> OpenSegment::OpenShards(pool::OpenPool& pool) const {
  const std::lock_guard lock(mutex_);
  std::vector<segment::Source> sources;
  for (segment::ShardIndex shard = 0; shard < placement_.disks.size(); ++shard) {
    const pool::Disk& disk = pool.DiskOf(placement_.disks[shard]);
    sources.push_back({disk.writable() ? disk.ShardPath(id_, shard) : "", disk.path,
                       encoded_.checksums.Encode(encoded_.layout, shard, segment::End::kHead)});
  }
  auto shards = std::make_shared<segment::ShardSet>(encoded_.layout, std::move(sources));
  if (!framing_) return shards;
  segment::Frames& frames = shards->frames.emplace(
      segment::Frames{*framing_, pool.survey().key, segment::FrameIndex(places_)});
  for (const auto& [range, held] : encoded_.framed_batches) {
    if (io::BufferRef buffer = held.lock()) frames.unwritten.push_back({range, std::move(buffer)});
  }
  if (filling_) frames.unwritten.push_back(*filling_);
  return shards;
}

}  // namespace weft::live
