// The turns, commits and upkeep of a live volume. live_changes.cc has its operations.
#include "volume/live_volume.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace weft::volume {
namespace {

using std::chrono::milliseconds;

// A change is committed at this age, which leaves the commit two of the promised five seconds.
constexpr io::Duration kCommitAge = milliseconds(3000);

// How long no change must have come before each of these.
constexpr io::Duration kQuietForHandOver = milliseconds(50);
constexpr io::Duration kQuietForCommit = milliseconds(500);
constexpr io::Duration kQuietForIdle = milliseconds(1000);

// The same for requests of any kind.
constexpr io::Duration kUnusedForIdle = milliseconds(300);

constexpr io::Duration kTurnInterval = milliseconds(25);
constexpr io::Duration kFollowInterval = milliseconds(500);
constexpr io::Duration kChoreRetry = std::chrono::seconds(60);

}  // namespace

// The packer always goes on with k disks, so that accepted bytes are saved when a disk dies.
LiveVolume::LiveVolume(pool::PoolWriter& writer, VolumeMode mode, Owner owner)
    : writer_(writer),
      mode_(mode),
      volume_(writer, {.packing = {.degraded = true, .recall = true},
                       .stamp_times = true,
                       .checks_room = true}),
      view_(writer, owner) {}

VolumeSpace LiveVolume::Space() {
  view_.Follow(View::kTrust);
  const catalog::Root& root = writer_.root();
  segment::Geometry geometry = root.geometry;
  uint64_t shard_bytes = 0;
  for (const catalog::Member& member : root.members) shard_bytes += member.used_bytes;
  const uint64_t used_bytes = shard_bytes / geometry.shards() * geometry.k + uncommitted_bytes_;
  if (const size_t disks = writer_.CountWritable();
      mode_ == VolumeMode::kDegraded && disks >= geometry.k) {
    geometry.m = std::min(geometry.m, static_cast<uint32_t>(disks) - geometry.k);
  }
  return {used_bytes, pool::SpaceMap(writer_).Capacity(geometry, pool::Reserve::kKeep), root.files};
}

// Why changes cannot be accepted, as far as the disks were last seen.
std::optional<std::string> LiveVolume::Obstacle() {
  if (mode_ == VolumeMode::kReadOnly) return "it was opened read-only";
  if (failure_) return failure_;
  const segment::Geometry& geometry = writer_.root().geometry;
  const size_t majority = writer_.root().members.size() / 2 + 1;
  const size_t least = std::max<size_t>(geometry.k, majority);
  const size_t needed =
      mode_ == VolumeMode::kDegraded ? least : std::max<size_t>(geometry.shards(), least);
  // A reader does not wait for a disk that is starting. Only a turn shows whether it answers.
  const auto is_late = [](const pool::Disk& disk) { return !disk.unanswered().ok(); };
  if (!writer_.has_turn() && std::ranges::any_of(writer_.disks(), is_late)) return std::nullopt;
  const size_t disks = writer_.CountWritable();
  if (disks < needed) {
    return fmt::format("writing needs {} disks, and these are not usable: {}. {}{}", needed,
                       pool::DescribeAbsent(writer_.survey()),
                       pool::AdviceOnAbsent(writer_.survey()),
                       disks >= least ? "; or accept less protection with --degraded" : "");
  }
  if (writer_.has_turn() ? writer_.MayWrite() : writer_.HasQuorum()) return std::nullopt;
  return "too few disks have a readable catalog; see `weft status`";
}

void LiveVolume::RequireWritable() {
  if (mode_ != VolumeMode::kReadOnly && !writer_.has_turn() && Obstacle()) view_.Follow({});
  const std::optional<std::string> obstacle = Obstacle();
  if (!obstacle) {
    last_obstacle_.clear();
    return;
  }
  if (mode_ != VolumeMode::kReadOnly && std::exchange(last_obstacle_, *obstacle) != *obstacle) {
    writer_.context().Warn("refusing changes: " + *obstacle);
  }
  throw FileError(EROFS, *obstacle);
}

void LiveVolume::TakeTurn(const pool::Pause& pause) {
  RequireWritable();
  if (writer_.has_turn()) return;
  if (view_.is_pinned() && !view_.has_open_files()) view_.Unpin();
  pool::LockedSurvey locked = writer_.AwaitTurn(pause);
  Guarded([&] { view_.BeginTurn(std::move(locked)); });
  RequireWritable();
  Guarded([&] {
    volume_.Edit();
    // Each disk keeps back room for one shard, so changes of this size fit in a full pool.
    const segment::Geometry& geometry = writer_.root().geometry;
    change_bytes_limit_ = std::max<uint64_t>(
        pool::SpaceMap(writer_).FullSegmentBytes(geometry) / geometry.k, 128 << 10);
  });
  change_bytes_limit_ = std::min(change_bytes_limit_, writer_.context().limits().change_bytes);
  committed_inode_end_ = writer_.root().next_inode;
  last_commit_ = {};  // The next may free what others have released under this volume's pin.
  view_.NoteCommit();
  RequireWritable();
  if (exposure_was_told_) exposure_.reset();
}

void LiveVolume::Guarded(const std::function<void()>& work) {
  try {
    work();
  } catch (const FileError&) {
    throw;
  } catch (const std::exception& error) {
    Abandon(error.what());
    throw;
  }
}

void LiveVolume::Abandon(std::string_view cause) {
  if (!writer_.has_turn()) return;
  if (std::exchange(dirty_since_, std::nullopt)) {
    failure_ = fmt::format(
        "the latest changes were not saved, and it stays read-only until it is mounted again: {}",
        cause);
    writer_.context().Warn(*failure_);
    view_.numbers().Retire(committed_inode_end_, writer_.root().next_inode);
    for (auto& [node, file] : open_) file.lost = file.changed_in > commits_;
  }
  uncommitted_bytes_ = 0;
  volume_.Abandon();
  view_.NoteAbandonedTurn();
}

void LiveVolume::NoteChange(NodeId node) {
  last_change_ = writer_.files().Now();
  if (!dirty_since_) dirty_since_ = last_change_;
  if (const auto file = open_.find(node); file != open_.end()) {
    file->second.changed_in = commits_ + 1;
  }
}

void LiveVolume::NoteCommit(const std::vector<segment::SegmentId>& changed) {
  const bool was_dirty = std::exchange(dirty_since_, std::nullopt).has_value();
  ++commits_;
  view_.NoteCommit();
  uncommitted_bytes_ = 0;
  last_commit_ = writer_.files().Now();
  const catalog::Root& root = writer_.root();
  committed_inode_end_ = root.next_inode;
  bool exposed = writer_.CountWritable() < root.geometry.shards();
  for (const segment::SegmentId id : changed) {
    const pool::SegmentRecord record = writer_.GetSegment(id);
    tidier_.NoteSegment(record);
    exposed = exposed || (record.born == root.commit.generation &&
                          std::ranges::any_of(record.shards, &catalog::ShardPlace::flawed));
  }
  if (!exposed || !was_dirty || mode_ == VolumeMode::kDegraded) return;
  exposure_ =
      fmt::format("the latest changes were saved with less protection; not usable: {}. {}",
                  pool::DescribeAbsent(writer_.survey()), pool::AdviceOnAbsent(writer_.survey()));
  exposure_was_told_ = false;
  writer_.context().Warn(*exposure_);
  for (auto& [node, file] : open_) file.failures += file.changed_in == commits_ ? 1U : 0U;
}

void LiveVolume::CommitNow() {
  Guarded([&] { NoteCommit(volume_.Commit()); });
}

void LiveVolume::Commit() {
  if (dirty()) CommitNow();
}

void LiveVolume::CommitIfDue() {
  if (!writer_.has_turn()) return;
  if (writer_.ShouldYield()) return EndTurn();
  if (volume_.StepIsDue() || writer_.catalog().change_bytes() >= change_bytes_limit_ ||
      (dirty_since_ && writer_.files().Now() - *dirty_since_ >= kCommitAge)) {
    CommitNow();
  }
}

void LiveVolume::EndTurn() {
  if (dirty() || volume_.dirty()) CommitNow();
  Guarded([&] { volume_.EndTurn(); });
  view_.NoteCommit();
}

void LiveVolume::CheckCommits() {
  if (failure_) throw FileError(EIO, *failure_);
  if (!exposure_) return;
  view_.Follow({});
  if (!std::exchange(exposure_was_told_, true) || Obstacle()) throw FileError(EIO, *exposure_);
  exposure_.reset();
}

void LiveVolume::CheckCommits(Handle& handle) {
  const OpenFile& file = open_.at(handle.node);
  if (file.lost) throw FileError(EIO, failure_.value_or(""));
  if (std::exchange(handle.seen_failures, file.failures) != file.failures) {
    exposure_was_told_ = true;
    throw FileError(EIO, exposure_.value_or("changes were saved with less protection"));
  }
}

// During a turn. Returns false if nothing that has been removed was left.
bool LiveVolume::EraseSome() {
  bool any = !closed_.empty();
  Guarded([&] {
    for (const InodeId id : std::exchange(closed_, {})) volume_.Release(id);
    any = volume_.Reap() || any;
  });
  return any;
}

// A copy must have all the protection that the original had.
bool LiveVolume::MayTidy() {
  return !Obstacle() && writer_.CountWritable() >= writer_.root().geometry.shards();
}

// It starts from a commit, so a failure on the way loses nothing that was accepted.
void LiveVolume::Tidy(TidyLevel level, const Tidier::Interrupted& interrupted) {
  if (dirty() || volume_.dirty()) CommitNow();
  if (MayTidy()) Guarded([&] { NoteCommit(tidier_.Step(level, interrupted)); });
}

std::optional<io::Duration> LiveVolume::DoWhatIsDue(const pool::Pause& pause,
                                                    const Tidier::Interrupted& interrupted) {
  const io::Duration now = writer_.files().Now();
  const io::Duration quiet = now - last_change_;
  const bool unused = now - last_use_ >= kUnusedForIdle;
  if (writer_.has_turn() && (Obstacle() || (quiet >= kQuietForHandOver && writer_.OthersWait()))) {
    EndTurn();
  }
  if (dirty() && quiet >= kQuietForCommit) CommitNow();
  CommitIfDue();

  const bool may_work = now >= next_chore_ && !Obstacle();
  if (may_work && (!closed_.empty() || !volume_.reaper().done())) {
    TakeTurn(pause);
    EraseSome();
    return io::Duration{};
  }
  const TidyLevel level = quiet >= kQuietForIdle && unused ? TidyLevel::kIdle : TidyLevel::kBusy;
  if (may_work && MayTidy() && tidier_.MayHaveWork(level)) {
    view_.Follow(View::kTrust);
    if (tidier_.HasWork(level)) {
      TakeTurn(pause);
      Tidy(
          level, level == TidyLevel::kIdle ? interrupted : [] { return false; });
      return level == TidyLevel::kIdle ? io::Duration{} : kTurnInterval;
    }
  }

  if (writer_.has_turn() && quiet < kQuietForIdle) return kTurnInterval;
  if (writer_.has_turn()) {
    EndTurn();
    return io::Duration{};
  }
  if (view_.has_open_files()) {
    view_.Follow(kFollowInterval);
    return kFollowInterval;
  }
  if (unused && view_.is_pinned()) view_.Unpin();
  const bool more = may_work && MayTidy() && tidier_.MayHaveWork(TidyLevel::kIdle);
  return more || view_.is_pinned() ? std::optional(kUnusedForIdle) : std::nullopt;
}

std::optional<io::Duration> LiveVolume::Maintain(const pool::Pause& pause,
                                                 const Tidier::Interrupted& interrupted) {
  try {
    return DoWhatIsDue(pause, interrupted);
  } catch (const std::exception& error) {
    const auto* known = dynamic_cast<const Error*>(&error);
    if (!failure_ && (known == nullptr || known->code() != ErrorCode::kCancelled)) {
      writer_.context().WarnOnce(error.what(), error.what());
    }
    next_chore_ = writer_.files().Now() + kChoreRetry;
    return writer_.has_turn() ? kTurnInterval : kFollowInterval;
  }
}

// What is left to erase without the turn goes with the commits of later commands.
void LiveVolume::Finish() {
  while (writer_.has_turn() && !Obstacle() && EraseSome()) CommitIfDue();
  if (writer_.has_turn()) EndTurn();
  CheckCommits();
}

}  // namespace weft::volume
