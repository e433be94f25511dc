#include "pool/commit/packer.h"

#include <fmt/format.h>

#include <algorithm>

#include "segment/output_file.h"

namespace weft::pool {
namespace {

// Between commits, and between flushes within one huge file.
constexpr uint64_t kSegmentsPerCommit = 4;
constexpr size_t kSegmentsPerFlush = 64;

}  // namespace

void RequireWritable(OpenPool& pool, uint32_t disks, std::string_view more_advice) {
  if (pool.CountWritable() >= disks) return;
  const bool full =
      std::ranges::any_of(pool.disks(), [](const Disk& disk) { return disk.write_failure.full(); });
  throw Error(full ? ErrorCode::kNoSpace : ErrorCode::kUnavailable,
              fmt::format("this needs {} disks, and only {} can be written; not usable: {}. {}{}",
                          disks, pool.CountWritable(), DescribeAbsent(pool.survey()),
                          AdviceOnAbsent(pool.survey()), more_advice));
}

Packer::Packer(PoolWriter& writer, bool degraded, Reserve reserve)
    : writer_(writer),
      geometry_(writer.root().geometry),
      required_disks_(degraded ? geometry_.k : geometry_.shards()),
      reserve_(reserve),
      tolerates_(geometry_.m),
      encoder_(writer.context(), [this, degraded](const segment::Target& target) {
        if (!degraded) throw target.status.ToError("cannot write " + target.path);
        writer_.Fail(target.path, target.status);
        RequireDisks();
      }) {
  writer.RequireQuorum();
  RequireDisks();
  writer.Prepare();
  RequireDisks();
}

void Packer::RequireDisks() const {
  const bool could_degrade = reserve_ == Reserve::kKeep && writer_.CountWritable() >= geometry_.k;
  RequireWritable(writer_, required_disks_,
                  could_degrade ? "; or accept less protection with --degraded" : "");
}

void Packer::BeginSegment() {
  if (unflushed_.size() >= kSegmentsPerFlush) Flush();
  if (!space_) space_.emplace(writer_);
  Placement placement = space_->Place(geometry_, reserve_);
  ++writer_.root().placed_segments;
  const SegmentId id{writer_.files().Random()};
  std::vector<segment::Target> targets;
  for (ShardIndex shard = 0; shard < placement.disks.size(); ++shard) {
    const DiskNumber disk = placement.disks[shard];
    if (writer_.DiskOf(disk).writable()) {
      targets.push_back(writer_.NewShard({id, shard, disk}));
    }
  }
  encoder_.Begin(id, geometry_, placement.capacity_bytes, std::move(targets));
  unflushed_[id] = std::move(placement.disks);
}

void Packer::EndSegment() {
  if (!encoder_.begun()) return;
  segment::Layout layout{geometry_, encoder_.id(), geometry_.m, encoder_.length()};
  layout.table_stripes = layout.stripes();
  for (const DiskNumber disk : unflushed_[layout.id]) {
    space_->Charge(disk, static_cast<int64_t>(layout.shard_bytes()));
  }
  encoder_.End();
}

void Packer::Flush() {
  for (const segment::Written& written : encoder_.Flush()) {
    SegmentRecord record{written.layout};
    for (const DiskNumber disk : unflushed_[written.layout.id]) record.shards.push_back({disk});
    uint32_t durable = 0;
    for (const segment::Target& target : written.targets) {
      record.shards[target.shard].flawed = !target.status.ok();
      durable += target.status.ok() ? 1U : 0U;
    }
    if (durable < required_disks_) {
      throw Error(ErrorCode::kIo, fmt::format("too few disks took a segment: {}",
                                              DescribeAbsent(writer_.survey())));
    }
    tolerates_ = std::min(tolerates_, durable - geometry_.k);
    writer_.catalog().PutSegment(std::move(record));
  }
  unflushed_.clear();
  space_.reset();
}

std::span<uint8_t> Packer::Room() {
  if (encoder_.begun() && encoder_.room_bytes() == 0) EndSegment();
  if (!encoder_.begun()) BeginSegment();
  return encoder_.Room();
}

void Packer::AlignFor(uint64_t file_bytes) {
  if (file_bytes < segment::kLargeFileBytes || !encoder_.begun()) return;
  const size_t padding = io::AlignUp(encoder_.length()) - encoder_.length();
  if (padding == 0) return;
  std::ranges::fill(encoder_.Room().first(padding), 0);
  encoder_.Append(padding);
}

void Packer::Extend(size_t bytes, std::vector<Extent>& extents) {
  uncommitted_bytes_ += bytes;
  if (!extents.empty() && extents.back().segment == encoder_.id() &&
      extents.back().range.end() == encoder_.length()) {
    extents.back().range.length += bytes;
  } else if (bytes != 0) {
    extents.push_back({encoder_.id(), {encoder_.length(), bytes}});
  }
}

void Packer::Append(size_t bytes, std::vector<Extent>& extents) {
  Extend(bytes, extents);
  encoder_.Append(bytes);
}

io::RequestRef Packer::AppendFrom(io::FileRef file, uint64_t offset, size_t bytes,
                                  std::vector<Extent>& extents) {
  Extend(bytes, extents);
  return encoder_.AppendFrom(std::move(file), offset, bytes);
}

bool Packer::CommitIsDue() {
  return writer_.catalog().change_bytes() >= kMaxChangeBytes ||
         unflushed_.size() > kSegmentsPerCommit ||
         uncommitted_bytes_ >= kSegmentsPerCommit * writer_.root().segment_bytes;
}

void Packer::Commit() {
  EndSegment();
  Flush();
  writer_.Commit({.required_disks = required_disks_});
  uncommitted_bytes_ = 0;
}

}  // namespace weft::pool
