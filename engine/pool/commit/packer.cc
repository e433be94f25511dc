#include "pool/commit/packer.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/assert.h"
#include "segment/output_file.h"
#include "segment/repair.h"

namespace weft::pool {

void RequireWritable(OpenPool& pool, uint32_t disks, std::string_view more_advice) {
  if (pool.CountWritable() >= disks) return;
  const bool full =
      std::ranges::any_of(pool.disks(), [](const Disk& disk) { return disk.write_failure.full(); });
  throw Error(full ? ErrorCode::kNoSpace : ErrorCode::kUnavailable,
              fmt::format("this needs {} disks, and only {} can be written; not usable: {}. {}{}",
                          disks, pool.CountWritable(), DescribeAbsent(pool.survey()),
                          AdviceOnAbsent(pool.survey()), more_advice));
}

std::string DescribeHeldSpace(OpenPool& pool) {
  if (pool.root().snapshots == 0) return {};
  uint64_t held_bytes = 0;
  pool.segments().ForEach([&](const SegmentRecord& record) {
    if (pool.catalog().snapshots().MayHold(record)) {
      held_bytes += record.dead_bytes();
    }
  });
  return fmt::format("; snapshots hold {} of deleted data, which `weft snapshot delete` lets go",
                     DescribeLack(held_bytes));
}

Packer::Packer(PoolWriter& writer, const PackOptions& options)
    : writer_(writer),
      options_(options),
      geometry_(writer.root().geometry),
      required_disks_(options.degraded ? geometry_.k : geometry_.shards()),
      tolerates_(geometry_.m),
      encoder_(writer.context(), [this](const segment::ShardOutput& target) {
        writer_.Fail(target.path, target.status);
        if (!options_.degraded && writer_.CountWritable() < required_disks_) {
          throw target.status.ToError("cannot write " + target.path);
        }
        RequireDisks();
      }) {
  writer.RequireQuorum();
  RequireDisks();
  writer.Prepare();
  RequireDisks();
}

void Packer::RequireDisks() const {
  const bool could_degrade =
      options_.reserve == Reserve::kKeep && writer_.CountWritable() >= geometry_.k;
  RequireWritable(writer_, required_disks_,
                  could_degrade ? "; or accept less protection with --degraded" : "");
}

SpaceMap& Packer::Space() {
  if (!space_) {
    space_ = writer_.MeasureSpace();
    RequireDisks();
  }
  return *space_;
}

Placement Packer::Place() {
  try {
    return Space().Place(geometry_, options_.reserve);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kNoSpace) throw;
    throw Error(error.code(), error.what() + DescribeHeldSpace(writer_));
  }
}

void Packer::BeginSegment(SegmentId id, Placement placement) {
  ++writer_.root().placed_segments;
  std::vector<segment::ShardOutput> targets;
  for (ShardIndex shard = 0; shard < placement.disks.size(); ++shard) {
    const DiskNumber disk = placement.disks[shard];
    if (writer_.DiskOf(disk).writable()) targets.push_back(writer_.NewShard({id, shard, disk}));
  }
  encoder_.Begin(id, geometry_, placement.capacity_bytes, std::move(targets));
  unflushed_[id] = {std::move(placement.disks)};
}

void Packer::EndSegment() {
  if (!encoder_.begun()) return;
  segment::Layout layout{geometry_, encoder_.id(), geometry_.m, encoder_.length()};
  layout.table_stripes = layout.stripes();
  for (const DiskNumber disk : unflushed_[layout.id].disks) {
    Space().Charge(disk, static_cast<int64_t>(layout.shard_bytes()));
  }
  encoder_.End();
}

// A shard that is flawed here was not written.
void Packer::ReplaceFailedShards(SegmentRecord& record) {
  const auto is_sound = [&](const catalog::ShardPlace& place) {
    return !place.flawed && writer_.DiskOf(place.disk).writable();
  };
  if (record.layout.length == 0 || std::ranges::all_of(record.shards, is_sound)) return;
  const SpaceMap space(writer_);
  SegmentRecord planned = record;
  std::vector<segment::ShardOutput> targets;
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    const auto disk = is_sound(record.shards[shard]) ? std::nullopt : space.PlaceShard(planned);
    if (!disk) continue;
    planned.shards[shard] = {*disk};
    targets.push_back(writer_.NewShard({record.layout.id, shard, *disk}));
  }
  if (targets.empty()) return;
  const auto on_failure = [&](const segment::ShardOutput& target) {
    writer_.Fail(target.path, target.status);
  };
  const segment::RepairResult result =
      segment::Repair(writer_.context(), {{writer_.OpenShards(record), targets}}, {on_failure})[0];
  if (!result.lost.empty()) {
    throw Error(ErrorCode::kIo, fmt::format("a new segment cannot be read back: {}",
                                            DescribeAbsent(writer_.survey())));
  }
  for (const segment::ShardOutput& target : result.targets) {
    if (target.status.ok()) record.shards[target.shard] = planned.shards[target.shard];
  }
  writer_.SweepEverything();
}

void Packer::Flush() {
  EndSegment();
  for (const segment::Written& written : encoder_.Flush()) {
    const Unflushed& unflushed = unflushed_[written.layout.id];
    SegmentRecord record{written.layout};
    for (const DiskNumber disk : unflushed.disks) record.shards.push_back({disk, true});
    for (const segment::ShardOutput& target : written.targets) {
      record.shards[target.shard].flawed = !target.status.ok();
    }
    ReplaceFailedShards(record);
    const auto durable = static_cast<uint32_t>(
        std::ranges::count(record.shards, false, &catalog::ShardPlace::flawed));
    if (durable < required_disks_ && record.layout.length != 0) {
      throw Error(ErrorCode::kIo, fmt::format("too few disks took a segment: {}",
                                              DescribeAbsent(writer_.survey())));
    }
    if (record.layout.length != 0) tolerates_ = std::min(tolerates_, durable - geometry_.k);
    if (unflushed.copy_of) {
      writer_.segments().Recode(*unflushed.copy_of, std::move(record));
    } else {
      writer_.segments().Put(std::move(record));
    }
  }
  unflushed_.clear();
  space_.reset();
}

bool Packer::HasRoom() {
  if (encoder_.begun() && encoder_.room_bytes() != 0) return true;
  EndSegment();
  if (Space().CanPlace(geometry_, options_.reserve)) return true;
  // With nothing in flight, the disks themselves can be asked again next time.
  if (unflushed_.empty()) space_.reset();
  return false;
}

std::span<uint8_t> Packer::Room() {
  if (encoder_.begun() && encoder_.room_bytes() == 0) EndSegment();
  if (!encoder_.begun()) {
    if (unflushed_.size() >= writer_.context().limits().segments_per_flush) Flush();
    Placement placement = Place();
    BeginSegment(SegmentId{writer_.files().Random()}, std::move(placement));
  }
  return encoder_.Room();
}

void Packer::BeginCopy(const SegmentRecord& old) {
  EndSegment();
  Placement placement = Place();
  segment::Layout layout{geometry_, {}, geometry_.m, old.layout.length};
  layout.table_stripes = layout.stripes();
  for (const DiskNumber disk : placement.disks) {
    if (Space().Fits(disk, layout.shard_bytes(), options_.reserve)) continue;
    throw Error(ErrorCode::kNoSpace,
                fmt::format("no space left on {} for a shard of {}{}", writer_.DiskOf(disk).path,
                            DescribeLack(layout.shard_bytes()), DescribeHeldSpace(writer_)));
  }
  placement.capacity_bytes = layout.length;
  BeginSegment(SegmentId{writer_.files().Random()}, std::move(placement));
  unflushed_[encoder_.id()].copy_of = old;
}

void Packer::EndCopy(bool keep) {
  base::Assert(encoder_.begun() && encoder_.room_bytes() == 0, "a copy is whole");
  if (!keep) unflushed_[encoder_.id()].copy_of.reset();
  EndSegment();
}

void Packer::AlignFor(uint64_t file_bytes) {
  if (file_bytes < segment::kLargeFileBytes || !encoder_.begun()) return;
  const size_t padding = io::AlignUp(encoder_.length()) - encoder_.length();
  if (padding == 0) return;
  std::ranges::fill(encoder_.Room().first(padding), 0);
  encoder_.Append(padding);
}

void Packer::Extend(size_t bytes, uint64_t offset, std::vector<FileExtent>& extents) {
  uncommitted_bytes_ += bytes;
  catalog::AppendExtent(extents, {offset, {encoder_.id(), {encoder_.length(), bytes}}});
}

void Packer::Append(size_t bytes, uint64_t offset, std::vector<FileExtent>& extents) {
  Extend(bytes, offset, extents);
  encoder_.Append(bytes);
}

void Packer::Append(std::span<const uint8_t> bytes, uint64_t offset,
                    std::vector<FileExtent>& extents) {
  while (!bytes.empty()) {
    const std::span<uint8_t> room = Room();
    const size_t count = std::min(room.size(), bytes.size());
    std::copy_n(bytes.begin(), count, room.begin());
    Append(count, offset, extents);
    offset += count;
    bytes = bytes.subspan(count);
  }
}

io::RequestRef Packer::AppendFrom(io::FileRef file, size_t bytes, uint64_t offset,
                                  std::vector<FileExtent>& extents) {
  Extend(bytes, offset, extents);
  return encoder_.AppendFrom(std::move(file), offset, bytes);
}

std::shared_ptr<const segment::Encoded> Packer::AppendBatch(io::BufferRef buffer, size_t bytes,
                                                            bool ends_segment) {
  return encoder_.AppendBatch(std::move(buffer), bytes, ends_segment);
}

bool Packer::CommitIsDue() {
  const Limits& limits = writer_.context().limits();
  return writer_.HasManyChanges() || unflushed_.size() > limits.segments_per_commit ||
         uncommitted_bytes_ >= limits.segments_per_commit * writer_.root().segment_bytes;
}

std::vector<SegmentId> Packer::Commit(CommitOptions options) {
  Flush();
  uncommitted_bytes_ = 0;
  options.required_disks = required_disks_;
  return writer_.Commit(options);
}

}  // namespace weft::pool
