#include "live/edit.h"

#include <cerrno>

#include "catalog/name.h"
#include "live/follow.h"
#include "volume/refusal.h"

namespace weft::live {
namespace {

// A commit frees what finished readers held, so one is tried now and then in a full pool.
constexpr io::Duration kFullPoolRetry = std::chrono::milliseconds(500);

// Tells the upkeep that an edit waits, from the first Begin to its end.
class Waiting {
 public:
  explicit Waiting(Shared& shared) : shared_(shared) {}
  Waiting(const Waiting&) = delete;
  ~Waiting() {
    if (!has_begun_) return;
    const Lock lock(shared_.mutex);
    --shared_.waiting_edits;
  }

  // Under the lock. Throws if an attempt to take the turn has failed since the first call.
  void Begin() {
    if (!std::exchange(has_begun_, true)) {
      ++shared_.waiting_edits;
      failed_turns_ = shared_.failed_turns;
      shared_.host.WakeUpkeep();
    }
    if (shared_.failed_turns == failed_turns_) return;
    if (shared_.turn_failure_code == ErrorCode::kNoSpace)
      throw FileError(ENOSPC, shared_.turn_failure);
    if (shared_.turn_failure_code) throw Error(*shared_.turn_failure_code, shared_.turn_failure);
    throw FileError(EROFS, shared_.turn_failure);
  }

 private:
  Shared& shared_;
  bool has_begun_ = false;
  uint64_t failed_turns_ = 0;
};

bool Adds(Need need) { return need != Need::kNothing && need != Need::kChanges; }

bool MayBegin(const Shared& shared, Need need) {
  if (shared.phase != Phase::kEditing) return false;
  const bool writes = need == Need::kWrite || need == Need::kRestOfWrite;
  if (writes && shared.queued_bytes >= shared.setup.limits.queued_bytes) return false;
  if (need == Need::kRestOfWrite) return true;
  return !shared.batch_is_full && !shared.room_is_wanted && !(writes && shared.long_write);
}

bool IsKnownToBeFull(const Shared& shared, io::Duration since) {
  return shared.full && (shared.full->time > since ||
                         (shared.full->changes == shared.changes && shared.released.empty() &&
                          shared.Now() - shared.full->time < kFullPoolRetry));
}

}  // namespace

void RequireWritable(Shared& shared, Need need, Lock& lock, Lane* lane) {
  std::optional<std::string> obstacle = shared.Obstacle(Adds(need));
  if (obstacle && shared.mode != VolumeMode::kReadOnly && shared.phase == Phase::kNoTurn) {
    lock.unlock();
    Follow(shared, lane != nullptr ? *lane : *shared.name_lanes.Take(), kLatest);
    lock.lock();
    obstacle = shared.Obstacle(Adds(need));
  }
  if (!obstacle && Adds(need)) shared.last_obstacle.clear();
  if (!obstacle) return;
  const bool is_news = shared.mode != VolumeMode::kReadOnly &&
                       std::exchange(shared.last_obstacle, *obstacle) != *obstacle;
  lock.unlock();
  if (is_news && shared.setup.control.warn)
    shared.setup.control.warn("refusing changes: " + *obstacle);
  throw FileError(EROFS, *obstacle);
}

Edit::Edit(Shared& shared, Need need, const std::function<bool()>& cancelled) : shared_(shared) {
  const io::Duration arrived = shared.Now();
  Waiting waiting(shared);
  while (true) {
    Lock editing(shared.edit_mutex);
    Lock lock(shared.mutex);
    shared.NoteUse();
    if (need == Need::kRestOfWrite && !shared.long_write) {
      throw FileError(EIO, shared.failure.value_or("the turn was lost during a write"));
    }
    if (MayBegin(shared, need) && (need == Need::kRestOfWrite || !shared.Obstacle(Adds(need)))) {
      InstantRef latest = shared.instant;
      lock.unlock();
      nodes_.emplace(shared, shared.editor->lane, std::move(latest));
      if (HasRoom(need)) {
        editing_ = std::move(editing);
        return;
      }
      nodes_.reset();
      lock.lock();
      if (IsKnownToBeFull(shared, arrived)) throw FileError(ENOSPC, shared.pool_file);
      shared.room_is_wanted = true;
      shared.host.WakeUpkeep();
    }
    editing.unlock();
    if (need != Need::kRestOfWrite) RequireWritable(shared, need, lock);
    if (MayBegin(shared, need)) continue;
    waiting.Begin();
    shared.host.AwaitProgress(lock);
    const bool waits_for_turn = shared.phase == Phase::kNoTurn;
    lock.unlock();
    if (waits_for_turn && cancelled && cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
  }
}

bool Edit::HasRoom(Need need) {
  Intake& intake = shared_.editor->intake;
  if (need == Need::kNothing || need == Need::kRestOfWrite) return true;
  return need == Need::kChanges ? intake.HasRoomForChanges() : intake.HasRoom();
}

// The root directory gets its owner before anything stamps it.
catalog::Inode Edit::Changeable(NodeId node) {
  Located found = nodes().Locate(node);
  if (found.snapshot != 0) throw volume::Refusal(EROFS, node);
  if (!found.is_latest) throw volume::Refusal(ESTALE, node);
  if (!volume::IsUnowned(found.inode)) return std::move(found.inode);
  return files().Change(found.inode.id, {.uid = shared_.owner.uid, .gid = shared_.owner.gid});
}

volume::Slot Edit::OldSlot(NodeId directory, std::string_view name) {
  const volume::Slot slot{Changeable(directory).id, name};
  if (directory == kRootNode && name == catalog::kSnapshotDirectory &&
      !files().tree().LookUp(slot.directory, name)) {
    throw FileError(EROFS, std::string(name));
  }
  return slot;
}

volume::Slot Edit::NewSlot(NodeId directory, std::string_view name) {
  if (directory == kRootNode && name == catalog::kSnapshotDirectory) {
    throw FileError(EEXIST, std::string(name));
  }
  return {Changeable(directory).id, name};
}

Entry Edit::NoteUnnamed(const catalog::Inode& inode) {
  Entry entry = nodes().Show(inode, 0);
  if (inode.links == 0) orphan_.emplace(entry.inode, inode.id);
  return entry;
}

void Edit::Publish(NodeId changed, const std::function<void()>& then) {
  InstantRef replaced;
  const Lock lock(shared_.mutex);
  replaced = shared_.PublishEdits();
  shared_.last_change = shared_.Now();
  if (shared_.changes++ == shared_.sealed_changes) {
    shared_.first_unsealed_change = shared_.last_change;
  }
  if (orphan_) {
    OpenFile& file = shared_.open_files[orphan_->first];
    file.orphan = orphan_->second;
    file.kept = shared_.options.keep_removed;
  }
  if (then) then();
  if (orphan_) shared_.ReleaseIfUnused(orphan_->first);
  if (const auto file = shared_.open_files.find(changed); file != shared_.open_files.end()) {
    file->second.last_change = shared_.changes;
  }
}

}  // namespace weft::live
