// The steps and the turns of a mount's upkeep. upkeep_commits.cc has what it does during a turn,
// and upkeep_space.cc how it gets space back.
#include "live/upkeep.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "base/assert.h"
#include "live/findings.h"
#include "live/follow.h"
#include "pool/disks/new_disks.h"
#include "pool/state/log_reader.h"
#include "volume/snapshots.h"

namespace weft::live {
namespace {

using std::chrono::milliseconds;

constexpr io::Duration kLaneLifetime = std::chrono::seconds(1);
constexpr io::Duration kChoreRetry = std::chrono::seconds(60);

// With a file open. The disks are listed only twice a second while the host hears of no commit.
constexpr io::Duration kFollowInterval = milliseconds(100);
constexpr Trust kWhileOpen{milliseconds(50), milliseconds(450)};

// The turn has shown that changes cannot be accepted.
class Obstructed : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace

Upkeep::Upkeep(Shared& shared, Context& context)
    : shared_(shared),
      context_(context),
      writer_(context, pool::Pin(context, shared.pool_file, pool::Await::kEnough), "mount",
              shared.setup.cache) {
  shared.pool_id = writer_.survey().file.id;
  if (const auto& name = shared.options.snapshot) {
    shared.numbers = NodeNumbers(volume::GetSnapshot(writer_, *name).generation);
  }
  if (shared.options.is_shared) pool::WarnIfAnyoneCanRead(context, writer_.survey());
  const Lanes::Lease lane = shared.name_lanes.Take();
  Lock lock(shared.mutex);
  MoveTo(shared, *lane, {writer_.survey(), writer_.TakePins()}, lock);
}

void Upkeep::Stop() {
  const Lock lock(shared_.mutex);
  shared_.stopping = true;
  std::vector<NodeId> kept;
  for (auto& [node, file] : shared_.open_files) {
    if (std::exchange(file.kept, false)) kept.push_back(node);
  }
  for (const NodeId node : kept) shared_.ReleaseIfUnused(node);
  shared_.host.WakeUpkeep();
}

Decision Upkeep::Decide() {
  const io::Duration idle_since = shared_.Now() - kLaneLifetime;
  const bool has_name_lanes = shared_.name_lanes.DropIdle(idle_since);
  const bool has_lanes = shared_.data_lanes.DropIdle(idle_since) || has_name_lanes;
  const bool others_wait = writer_.OthersWait();
  context_.files().Poll({});
  const Lock lock(shared_.mutex);
  const bool has_changes = shared_.changes != shared_.sealed_changes;
  Decision decision = NextAction(
      {.has_turn = writer_.has_turn(),
       .others_wait = others_wait,
       .share_end = share_end_,
       .may_write = !shared_.Obstacle(false),
       .stopping = shared_.stopping,
       .edits_wait = shared_.waiting_edits != 0,
       .room_is_wanted = shared_.room_is_wanted,
       .has_parcels = !shared_.parcels.empty(),
       .has_unsealed = shared_.has_unsealed,
       .batch_is_full = shared_.batch_is_full,
       .has_log = log_.max_record_bytes() != 0,
       .first_unsealed_change =
           has_changes ? std::optional(shared_.first_unsealed_change) : std::nullopt,
       .last_change = shared_.last_change,
       .last_use = shared_.last_use,
       .syncs = shared_.syncs,
       .expected_syncs = expected_syncs_,
       .sync_wait_end = std::max(shared_.first_sync, last_commit_) + commit_time_ / 2,
       .may_reap = has_orphans_to_erase_ || !shared_.released.empty(),
       .may_tidy_when_busy = may_tidy_when_busy_,
       .may_tidy_when_idle = MayTidy() && tidier_.MayHaveWork(TidyLevel::kIdle),
       .may_repair = !shared_.flawed.empty() && !(has_repaired_ && shared_.waiting_edits != 0),
       .next_chore = next_chore_,
       .next_scan =
           shared_.has_news || tidier_.has_scan_to_do() ? std::optional(next_scan_) : std::nullopt,
       .next_sweep = shared_.has_unswept ? std::optional(next_sweep_) : std::nullopt,
       .has_open_files = shared_.opens != 0,
       .is_pinned = shared_.instant != nullptr,
       .has_lanes = has_lanes,
       .next_follow = next_follow_},
      shared_.Now());
  // Nothing can be sealed during a long write. No other edit begins until something has been.
  if (shared_.long_write && decision.action != Action::kWait &&
      decision.action != Action::kWriteData && decision.action != Action::kReap) {
    shared_.batch_is_full = true;
    decision = {shared_.parcels.empty() ? Action::kWait : Action::kWriteData, kFollowInterval};
  }
  shared_.upkeep_sleeps = decision.action == Action::kWait && !decision.wait;
  return decision;
}

std::optional<io::Duration> Upkeep::Step() {
  try {
    const Decision decision = Decide();
    if (decision.action == Action::kWait) return decision.wait;
    Do(decision.action);
  } catch (const base::AssertionFailure& failure) {
    {
      const Lock lock(shared_.mutex);
      shared_.failure = failure.what();
    }
    Abandon(failure);
    throw;
  } catch (const std::exception& error) {
    Abandon(error);
  }
  return io::Duration{};
}

void Upkeep::Do(Action action) {
  switch (action) {
    case Action::kTakeTurn:
      return TakeTurn();
    case Action::kWriteData:
      return WriteParcel();
    case Action::kSync:
      return Sync();
    case Action::kCommit:
      return Commit();
    case Action::kEndTurn:
      return EndTurn();
    case Action::kFreeSpace:
      return FreeSpace();
    case Action::kReap:
      return Reap();
    case Action::kTidyWhenBusy:
    case Action::kTidyWhenIdle:
      if (!SetPhase(Phase::kClosed)) return;
      Tidy(action == Action::kTidyWhenIdle ? TidyLevel::kIdle : TidyLevel::kBusy);
      SetPhase(Phase::kEditing);
      return;
    case Action::kSweep:
      return SweepAfterReaders();
    case Action::kScan:
      return Scan();
    case Action::kRepair:
      return Repair();
    case Action::kFollow:
    case Action::kUnpin:
      return FollowOrUnpin();
    case Action::kStop:
      has_stopped_ = true;
      log_.RemoveFiles();
      return writer_.SaveFailures();
    case Action::kWait:
      return;
  }
}

// A pin holds back the space that other writers free, so a mount keeps none that it does not need.
void Upkeep::FollowOrUnpin() {
  next_follow_ = shared_.Now() + kFollowInterval;
  InstantRef dropped;
  Lock lock(shared_.mutex);
  if (shared_.opens == 0) {
    dropped = std::move(shared_.instant);
    return;
  }
  lock.unlock();
  {
    const Lanes::Lease lane = shared_.name_lanes.Take();
    lock.lock();
    dropped = Follow(shared_, *lane, kWhileOpen, lock);
    lock.unlock();
  }
  DetachRemovedFiles();
}

void Upkeep::TakeTurn() {
  Lock lock(shared_.mutex);
  const bool is_for_edits = shared_.waiting_edits != 0;
  lock.unlock();
  pool::LockedSurvey locked = writer_.AwaitTurn([&](io::Duration pause) {
    context_.Sleep(pause);
    if (shared_.Now() >= next_follow_) FollowOrUnpin();
    const Lock paused(shared_.mutex);
    if (shared_.stopping || (is_for_edits && shared_.waiting_edits == 0)) {
      throw Error(ErrorCode::kCancelled, "cancelled");
    }
  });
  writer_.BeginTurn(std::move(locked));
  has_repaired_ = false;
  // Its generation must not be shown without the changes in an open log.
  try {
    if (writer_.root().log) writer_.RequireQuorum();
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kUnavailable) throw;
    throw Obstructed(error.what());
  }
  // Open files are looked for before a conversion can change their numbers.
  for (const bool is_prepared : {false, true}) {
    if (is_prepared) packer_.emplace(writer_, pool::PackOptions{.degraded = true});
    if (is_prepared) rooms_ = writer_.MeasureSpace().rooms();
    pool::Generation generation = Capture();
    const Lanes::Lease lane = shared_.name_lanes.Take();
    lock.lock();
    shared_.phase = Phase::kClosed;
    MoveTo(shared_, *lane, std::move(generation), lock);
    const std::optional<std::string> obstacle = shared_.Obstacle(false);
    lock.unlock();
    if (obstacle) throw Obstructed(*obstacle);
  }
  if (shared_.options.exclusive) shared_.mount_lock.Take(context_.files(), writer_.survey());
  DetachRemovedFiles();
  OpenForEdits();
}

// Finds what is left to erase: by commands that have ended, and by an earlier turn of this mount.
void Upkeep::OpenForEdits() {
  pool::Reaper reaper;
  std::vector<catalog::Orphan> own;
  volume::FileTreeOptions options{.job = writer_.job().id(),
                                  .stamp_times = true,
                                  .keep_removed = true,
                                  .may_have_removed_trees = false};
  if (writer_.root().orphans != 0) {
    writer_.catalog().editor().tree().ForEachOrphan([&](const catalog::Orphan& orphan) {
      if (orphan.owner == options.job) own.push_back(orphan);
      options.may_have_removed_trees |= orphan.owner != options.job;
      return true;
    });
  }
  Lock lock(shared_.mutex);
  const InstantRef instant = shared_.instant;
  // A removed directory may have an open file below it.
  const bool has_open_files = shared_.opens != 0;
  for (const catalog::Orphan& orphan : own) {
    const NodeId node = instant->numbers.Of({0, orphan.inode}, writer_.catalog().snapshots());
    const auto file = shared_.open_files.find(node);
    if (file == shared_.open_files.end() || !file->second.orphan) reaper.Add(orphan);
  }
  lock.unlock();
  reaper.AddAbandoned(writer_, {.directories = !has_open_files});
  has_orphans_to_erase_ = !reaper.done();
  auto editor = std::make_unique<Editor>(shared_.setup, *instant, options, rooms_);
  editor->reaper = std::move(reaper);

  const Lock editing(shared_.edit_mutex);
  lock.lock();
  shared_.editor = std::move(editor);
  shared_.phase = Phase::kEditing;
  shared_.full.reset();
  if (shared_.waiting_edits != 0) shared_.last_change = shared_.Now();
  if (shared_.reduced_protection_was_told) shared_.reduced_protection.reset();
  share_end_ = shared_.Now() + context_.limits().turn;
  shared_.host.NoteProgress();
  lock.unlock();
}

void Upkeep::EndTurn() {
  if (!SetPhase(Phase::kClosed)) return;
  wants_log_ = false;
  if (writer_.root().log) {
    const Lock lock(shared_.mutex);
    shared_.has_unsealed = true;
  }
  Commit();
  has_synced_ = std::exchange(has_logged_, false);
  // A reader may have held the last generation as it was swept.
  if (has_committed_ && writer_.sweeper().pinned()) writer_.Sweep();
  if (MayTidy()) tidier_.HasWork(TidyLevel::kIdle);  // So that no turn is taken for nothing.
  const catalog::CommitRef before = writer_.root().commit;
  packer_.reset();
  writer_.Finish();
  if (writer_.root().commit != before) Publish({}, nullptr);
  LeaveTurn(nullptr);
  writer_.EndTurn();
  writer_.Unpin();
}

// Readers look at the disks again from before the locks go.
void Upkeep::LeaveTurn(const std::function<void()>& then) {
  std::unique_ptr<Editor> editor;
  const Lock editing(shared_.edit_mutex);
  const Lock lock(shared_.mutex);
  editor = std::move(shared_.editor);
  shared_.closed_writers.clear();
  has_committed_ = may_tidy_when_busy_ = false;
  shared_.phase = Phase::kNoTurn;
  shared_.checked = shared_.Now();
  shared_.has_unsealed = shared_.batch_is_full = shared_.room_is_wanted = false;
  if (then) then();
  shared_.host.NoteProgress();
}

// Drops what is not committed. If a caller has made any of that, the mount has failed.
void Upkeep::Abandon(const std::exception& error) {
  const auto* known = dynamic_cast<const Error*>(&error);
  const bool is_obstacle = dynamic_cast<const Obstructed*>(&error) != nullptr;
  const bool is_cancelled = known != nullptr && known->code() == ErrorCode::kCancelled;
  std::string warning = is_cancelled ? "" : error.what();
  if (is_obstacle) warning = "refusing changes: " + warning;
  std::vector<NodeId> lost;
  InstantRef replaced;
  LeaveTurn([&] {
    if (shared_.committed_changes != shared_.changes) {
      shared_.failure = warning = fmt::format(
          "the latest changes were not saved, and it stays read-only until it is mounted again: {}",
          error.what());
      shared_.numbers.Retire(std::max(shared_.instant->root().next_inode, logged_next_inode_),
                             shared_.instant->draft.next_inode);
      for (auto& [node, file] : shared_.open_files) {
        file.lost = file.last_change > shared_.committed_changes;
        if (file.lost) lost.push_back(node);
      }
    } else if (!is_cancelled) {
      ++shared_.failed_turns;
      shared_.turn_failure = error.what();
      shared_.turn_failure_code = known != nullptr ? known->code() : ErrorCode::kInternal;
      if (is_obstacle) shared_.turn_failure_code.reset();
    }
    shared_.sealed_changes = shared_.committed_changes = shared_.changes;
    shared_.syncs = shared_.queued_bytes = shared_.uncommitted_bytes = 0;
    shared_.long_write = false;
    shared_.parcels.clear();
    shared_.checked.reset();
    if (const InstantRef& last = shared_.instant) {
      has_orphans_to_erase_ = has_orphans_to_erase_ || last->root().orphans != 0;
      replaced = shared_.Replace({last->generation, ++shared_.serial, shared_.numbers,
                                  pool::DurableDraft(last->survey())});
    }
  });
  packer_.reset();
  log_.LetGo();
  wants_log_ = has_synced_ = has_logged_ = false;
  writer_.AbandonTurn();
  writer_.Unpin();
  if (!is_cancelled) next_chore_ = shared_.Now() + kChoreRetry;
  if (!warning.empty()) context_.WarnOnce(warning, warning);
  for (const NodeId node : lost) {
    if (shared_.options.on_changed) shared_.options.on_changed(node);
  }
}

void Upkeep::Repair() {
  Lock lock(shared_.mutex);
  const segment::SegmentId id = shared_.flawed.extract(shared_.flawed.begin()).value();
  lock.unlock();
  has_repaired_ = true;
  Control control = context_.control();
  control.cancelled = [&] {
    const Lock polled(shared_.mutex);
    return shared_.stopping;
  };
  Context repairing(context_.files(), std::move(control), context_.limits());
  try {
    RepairSegment(repairing, shared_.pool_file, id);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) return;
    context_.Warn(std::string("a repair failed: ") + error.what());
  }
}

}  // namespace weft::live
