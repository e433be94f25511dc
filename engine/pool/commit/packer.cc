#include "pool/commit/packer.h"

#include <fmt/format.h>

#include <algorithm>

#include "pool/state/space_use.h"
#include "segment/output_file.h"
#include "segment/repair.h"

namespace weft::pool {
namespace {

// A file is spread in runs of a sixteenth of a segment, if it fills half of one.
constexpr uint64_t kRunsPerSegment = 16;
constexpr size_t kMaxTracks = 4;

// Commits come further apart as a long run goes on, since each leaves the disks idle for a moment.
constexpr uint64_t kMaxCommitFactor = 8;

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

std::string AdviceOnLessParity(const catalog::Root& root, size_t writable) {
  return fmt::format(
      "; or accept less protection with --degraded, or with `weft set POOL min-parity={}`",
      writable - root.geometry.k);
}

Packer::Packer(PoolWriter& writer, const PackOptions& options)
    : writer_(writer),
      options_(options),
      geometry_(writer.root().geometry),
      required_disks_(options.degraded ? geometry_.k : writer.root().disks_to_write()),
      tolerates_(geometry_.m),
      encoder_(writer.context(), [this](const segment::ShardOutput& target) {
        writer_.Fail(target.path, target.status);
        if (!options_.degraded && writer_.CountWritable() < required_disks_) {
          throw target.status.ToError("cannot write " + target.path);
        }
        RequireDisks();
      }) {
  if (writer.MayWrite()) RequireDisks();  // Before a log is replayed with less protection.
  writer.RequireQuorum();
  RequireDisks();
  writer.Prepare();
  RequireDisks();
}

void Packer::RequireDisks() const {
  const bool could_degrade =
      options_.reserve == Reserve::kKeep && writer_.CountWritable() >= geometry_.k;
  RequireWritable(writer_, required_disks_,
                  could_degrade ? AdviceOnLessParity(writer_.root(), writer_.CountWritable()) : "");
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
  std::optional<segment::Framing> framing = writer_.NewFraming(kept_level_);
  if (framing && framing->salt) framing->salt = seal::NewSalt(writer_.files());
  encoder_.Begin(id, geometry_, placement.capacity_bytes, std::move(targets), framing,
                 writer_.survey().key);
  unflushed_[id] = std::move(placement.disks);
}

// For the current segment.
void Packer::Charge(uint64_t length, int64_t sign) {
  const auto bytes = static_cast<int64_t>(Space().ShardBytes(geometry_, length));
  for (const DiskNumber disk : unflushed_[encoder_.id()]) Space().Charge(disk, sign * bytes);
}

// All that it may come to take counts as taken, until it ends.
void Packer::BeginOwnSegment(Placement placement) {
  BeginSegment(SegmentId{writer_.files().Random()}, std::move(placement));
  Charge(encoder_.room_bytes(), 1);
  run_start_ = 0;
}

void Packer::EndSegment() {
  if (!encoder_.begun()) return;
  Charge(encoder_.length() + encoder_.room_bytes(), -1);
  Charge(encoder_.length(), 1);
  encoder_.End();
}

void Packer::ResumeWaiting() {
  encoder_.Resume(waiting_.front());
  waiting_.pop_front();
  run_start_ = encoder_.length();
}

void Packer::KeepCompressed(const SegmentRecord& record) {
  if (options_.may_expand || kept_level_ != 0 || writer_.root().settings.compression_level != 0 ||
      !record.framing || record.layout.length >= record.content_bytes()) {
    return;
  }
  EndSegment();
  kept_level_ = record.framing->level;
}

void Packer::SpreadFor(uint64_t file_bytes) {
  const bool is_long = file_bytes >= writer_.root().segment_bytes / 2;
  tracks_ =
      is_long ? std::clamp<size_t>(writer_.CountWritable() / geometry_.shards(), 1, kMaxTracks) : 1;
  if (tracks_ > 1 && waiting_.empty() && PlaceInGrouping(writer_.root()) != 1) EndSegment();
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
  const segment::RepairResult result = segment::Repair(
      writer_.context(), {{writer_.OpenShardFiles(record), targets}}, {on_failure})[0];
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
  for (EndSegment(); !waiting_.empty(); EndSegment()) ResumeWaiting();
  for (const segment::Written& written : encoder_.Flush()) {
    SegmentRecord record{.layout = written.layout, .framing = written.framing};
    for (const DiskNumber disk : unflushed_[written.layout.id])
      record.shards.push_back({disk, true});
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
    writer_.segments().Put(std::move(record));
  }
  unflushed_.clear();
  space_.reset();
}

bool Packer::HasRoom() {
  if (encoder_.begun() && encoder_.room_bytes() != 0) return true;
  EndSegment();
  if (!waiting_.empty() || Space().CanPlace(geometry_, options_.reserve)) return true;
  // With nothing in flight, the disks themselves can be asked again next time.
  if (unflushed_.empty()) space_.reset();
  return false;
}

std::span<uint8_t> Packer::Room() {
  if (encoder_.begun() && encoder_.room_bytes() == 0) EndSegment();
  if (tracks_ > 1 && encoder_.begun() && encoder_.IsBetweenBatches() &&
      encoder_.length() - run_start_ >= writer_.root().segment_bytes / kRunsPerSegment) {
    waiting_.push_back(encoder_.id());
    encoder_.SetAside();
  }
  if (encoder_.begun()) return encoder_.Room();
  if (waiting_.size() >= tracks_ ||
      (!waiting_.empty() && !Space().CanPlace(geometry_, options_.reserve))) {
    ResumeWaiting();
  } else {
    if (unflushed_.size() >= writer_.context().limits().segments_per_flush) Flush();
    // Tracks share no disk if they are of one grouping, so the first of them begins a new one.
    while (tracks_ > 1 && waiting_.empty() && PlaceInGrouping(writer_.root()) != 0)
      ++writer_.root().placed_segments;
    BeginOwnSegment(Place());
  }
  return encoder_.Room();
}

bool Packer::KeepTogether(const std::function<uint64_t(uint64_t start)>& length) {
  if (encoder_.begun() && length(encoder_.length()) <= encoder_.room_bytes()) return true;
  EndSegment();
  if (unflushed_.size() >= writer_.context().limits().segments_per_flush) Flush();
  std::optional<Placement> placement = Space().PlaceWhole(geometry_, options_.reserve, length(0));
  if (placement) BeginOwnSegment(std::move(*placement));
  return placement.has_value();
}

void Packer::Pad(uint64_t bytes) {
  while (bytes != 0) {
    const std::span<uint8_t> room = encoder_.Room();
    const size_t count = std::min<uint64_t>(room.size(), bytes);
    std::ranges::fill(room.first(count), 0);
    encoder_.Append(count);
    bytes -= count;
  }
}

void Packer::AlignFor(uint64_t file_bytes) {
  if (file_bytes < segment::kLargeFileBytes || !encoder_.begun()) return;
  Pad(io::AlignUp(encoder_.length()) - encoder_.length());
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

std::shared_ptr<const segment::Encoded> Packer::AppendBatch(SegmentId id, io::BufferRef buffer,
                                                            size_t bytes, bool ends_segment) {
  return encoder_.AppendBatch(id, std::move(buffer), bytes, ends_segment);
}

bool Packer::CommitIsDue() {
  const uint64_t segments =
      writer_.context().limits().segments_per_commit * tracks_ * commit_factor_;
  return writer_.HasManyChanges() || unflushed_.size() > segments ||
         uncommitted_bytes_ >= segments * writer_.root().segment_bytes;
}

std::vector<SegmentId> Packer::Commit(CommitOptions options) {
  if (CommitIsDue() && !writer_.HasManyChanges())
    commit_factor_ = std::min(2 * commit_factor_, kMaxCommitFactor);
  Flush();
  uncommitted_bytes_ = 0;
  options.required_disks = required_disks_;
  return writer_.Commit(options);
}

}  // namespace weft::pool
