// What a mount's upkeep does to get space back.
#include <algorithm>

#include "live/follow.h"
#include "live/nodes.h"
#include "live/upkeep.h"
#include "pool/state/space_use.h"

namespace weft::live {
namespace {

// Before a full pool is given up on: for readers to finish, and for the kernel to say that it has
// closed or forgotten what was just removed.
constexpr io::Duration kStragglerWait = std::chrono::milliseconds(20);
constexpr int kStragglerWaits = 5;

// Scans take a small part of the time, however often other writers commit.
constexpr io::Duration kLeastScanInterval = std::chrono::seconds(1);
constexpr int kScanIntervalFactor = 50;

// What removed files may keep open together. Any other keeps its generation.
constexpr size_t kMaxHeldShardFiles = 512;

// Between two tries to sweep what a reader held. It doubles for as long as one still does.
constexpr io::Duration kLeastSweepInterval = std::chrono::seconds(1);
constexpr io::Duration kMostSweepInterval = std::chrono::hours(1);

uint64_t UsedBytes(const catalog::Root& root) {
  uint64_t bytes = 0;
  for (const catalog::Member& member : root.members) bytes += member.used_bytes;
  return bytes;
}

}  // namespace

// It may run beside changes that are not durable, which its failure must not cost.
void Upkeep::Scan() try {
  const io::Duration start = shared_.Now();
  const Lanes::Lease lane = shared_.name_lanes.Take();
  Lock lock(shared_.mutex);
  const InstantRef latest = Follow(shared_, *lane, kRecent, lock);
  if (std::exchange(shared_.has_news, false)) tidier_.NoteOtherWriter();
  lock.unlock();
  lane->latest.Show(*latest);
  tidier_.ScanSome(lane->latest.pool());
  scan_time_ += shared_.Now() - start;
  if (tidier_.is_scanning()) return;
  next_scan_ = shared_.Now() +
               std::max(kLeastScanInterval, kScanIntervalFactor * std::exchange(scan_time_, {}));
} catch (const Error& error) {
  context_.WarnOnce(error.what(), error.what());
  next_scan_ = shared_.Now() + std::chrono::minutes(1);
}

void Upkeep::DetachRemovedFiles() {
  std::vector<std::pair<NodeId, OpenFile>> gone;
  size_t held_files = 0;
  Lock lock(shared_.mutex);
  if (!std::exchange(shared_.has_gone_files, false)) return;
  for (auto& [node, file] : shared_.open_files) {
    if (file.is_gone && file.fallback) gone.emplace_back(node, file);
    if (file.removed) held_files += file.removed->shard_files();
  }
  lock.unlock();
  const Lanes::Lease lane = shared_.name_lanes.Take();
  for (auto& [node, file] : gone) {
    try {
      lane->older.Show(*file.fallback);
      const auto found = Find(lane->older, *file.fallback, node, file.orphan.has_value());
      if (found)
        file.removed = RemovedFile::Of(shared_.setup, *found, kMaxHeldShardFiles - held_files);
    } catch (const Error& error) {
      context_.WarnOnce(error.what(), error.what());  // It keeps its generation.
    }
    if (!file.removed) continue;
    held_files += file.removed->shard_files();
    const Lock again(shared_.mutex);
    const auto now = shared_.open_files.find(node);
    if (now == shared_.open_files.end() || now->second.fallback != file.fallback) continue;
    now->second.removed = file.removed;
    now->second.fallback.reset();
    next_sweep_ = sweep_interval_ = {};
  }
}

// Only a commit may be followed by a sweep.
void Upkeep::SweepAfterReaders() {
  const bool is_needed = pool::HasUnsweptShards(writer_.survey(), writer_.root());
  {
    const Lock lock(shared_.mutex);
    shared_.has_unswept = false;
    shared_.has_unsealed = shared_.has_unsealed || is_needed;
  }
  if (is_needed) Commit();
  sweep_interval_ = writer_.sweeper().pinned()
                        ? std::clamp(2 * sweep_interval_, kLeastSweepInterval, kMostSweepInterval)
                        : io::Duration();
  next_sweep_ = shared_.Now() + sweep_interval_;
}

// A copy must have all the protection that the pool asks for, also on a degraded mount.
bool Upkeep::MayTidy() { return writer_.CountWritable() >= writer_.root().disks_to_write(); }

// Edits wait meanwhile. It starts from a commit, so a failure loses nothing that was accepted.
// Returns whether another step may help.
bool Upkeep::Tidy(TidyLevel level) {
  Commit();
  may_tidy_when_busy_ = false;
  if (!MayTidy() || !tidier_.HasWork(level)) return false;
  const io::Duration start = shared_.Now();
  const auto interrupted = [&] {
    if (level != TidyLevel::kIdle) return false;
    if (writer_.OthersWait()) return true;
    const Lock lock(shared_.mutex);
    return shared_.waiting_edits != 0 || shared_.stopping;
  };
  const uint64_t before = UsedBytes(writer_.root());
  const Tidier::Outcome outcome = tidier_.Step(level, interrupted);
  Publish(outcome.changed, nullptr);
  // The callers get at least half of the time.
  if (level == TidyLevel::kBusy) next_chore_ = 2 * shared_.Now() - start;
  return !outcome.has_emptied || UsedBytes(writer_.root()) < before;
}

bool Upkeep::HasRoom() {
  const Lock editing(shared_.edit_mutex);
  Lock lock(shared_.mutex);
  const InstantRef instant = shared_.instant;
  lock.unlock();
  Editor& editor = *shared_.editor;
  editor.lane.latest.Show(*instant);
  return editor.intake.HasRoom() && editor.intake.HasRoomForChanges();
}

// Frees what can be freed, until there is room for more.
void Upkeep::FreeSpace() {
  if (!SetPhase(Phase::kClosed)) return;
  bool has_room = false;
  for (int waits = 0; true;) {
    // A file that has been removed keeps its space while a lane has it open.
    shared_.data_lanes.DropIdle(io::Duration::max());
    Lock lock(shared_.mutex);
    if (std::exchange(shared_.has_news, false)) tidier_.NoteOtherWriter();
    shared_.has_unsealed = true;  // A commit also frees what finished readers held.
    const bool has_stragglers = std::ranges::any_of(
        shared_.open_files, [](const auto& entry) { return entry.second.orphan.has_value(); });
    while ((has_orphans_to_erase_ || !shared_.released.empty()) && !shared_.batch_is_full) {
      lock.unlock();
      Reap();
      lock.lock();
    }
    lock.unlock();
    Commit();
    has_room = HasRoom();
    // While a reader holds an old generation, a copy would only use up the reserve.
    for (bool may_help = true;
         may_help && !has_room && !has_orphans_to_erase_ && !writer_.sweeper().pinned();) {
      may_help = Tidy(TidyLevel::kFull);
      has_room = HasRoom();
    }
    if (has_room) break;
    if (has_orphans_to_erase_) continue;
    if (!(has_stragglers || writer_.sweeper().pinned()) || ++waits > kStragglerWaits) break;
    context_.Sleep(kStragglerWait);
  }
  // The description reads every segment's record.
  if (!has_room && shared_.setup.warned->Admit("full", shared_.Now())) {
    context_.Warn("the pool is full" + pool::DescribeHeldSpace(writer_));
  }
  {
    const Lock lock(shared_.mutex);
    shared_.room_is_wanted = false;
    shared_.full.reset();
    if (!has_room) shared_.full = {shared_.Now(), shared_.changes};
  }
  SetPhase(Phase::kEditing);
}

}  // namespace weft::live
