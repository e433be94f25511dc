#include "live/schedule.h"

#include <algorithm>

namespace weft::live {
namespace {

using std::chrono::milliseconds;

// A change is committed at this age, which leaves the commit two of the promised five seconds.
constexpr io::Duration kCommitAge = milliseconds(3000);

// How long no change must have come before each of these.
constexpr io::Duration kQuietForHandOver = milliseconds(50);
constexpr io::Duration kQuietForCommit = milliseconds(500);
constexpr io::Duration kQuietForIdle = milliseconds(1000);

// The same for calls of any kind.
constexpr io::Duration kUnusedForIdle = milliseconds(300);

constexpr io::Duration kTurnInterval = milliseconds(25);

bool IsDue(std::optional<io::Duration> time, io::Duration now) { return time && now >= *time; }

Decision WithTurn(const Workload& load, io::Duration now) {
  const io::Duration quiet = load.edits_wait ? io::Duration{} : now - load.last_change;
  const bool may_work = now >= load.next_chore;
  if (!load.may_write) return {Action::kEndTurn};
  if (load.stopping)
    return {load.may_reap && !load.batch_is_full ? Action::kReap
            : load.may_reap                      ? Action::kCommit
                                                 : Action::kEndTurn};
  if (load.room_is_wanted) return {Action::kFreeSpace};
  // Erasing is the mount's own work, and makes way at once. Its callers get their share first.
  if ((load.others_wait || (load.may_repair && may_work)) &&
      (quiet >= kQuietForHandOver || now >= load.share_end)) {
    return {Action::kEndTurn};
  }
  if (may_work && IsDue(load.next_scan, now) && load.syncs == 0 && !load.has_parcels &&
      !load.batch_is_full)
    return {Action::kScan};
  if (may_work && load.may_tidy_when_busy) return {Action::kTidyWhenBusy};
  const bool syncs_are_in = load.syncs >= load.expected_syncs || now >= load.sync_wait_end;
  if (load.syncs != 0 && syncs_are_in && !load.batch_is_full) return {Action::kSync};
  if (load.batch_is_full ||
      (load.first_unsealed_change && now - *load.first_unsealed_change >= kCommitAge)) {
    return {Action::kCommit};
  }
  if (load.has_parcels) return {Action::kWriteData};
  if (load.syncs != 0) return {Action::kWait, std::min(load.sync_wait_end - now, kTurnInterval)};
  if (load.first_unsealed_change && quiet >= kQuietForCommit) return {Action::kCommit};
  if (may_work && load.may_reap) return {Action::kReap};
  if (load.has_unsealed && !load.has_log && quiet >= kQuietForCommit) return {Action::kCommit};
  if (may_work && IsDue(load.next_sweep, now) && quiet >= kQuietForCommit) return {Action::kSweep};
  if (quiet < kQuietForIdle) return {Action::kWait, kTurnInterval};
  const bool is_idle = now - load.last_use >= kUnusedForIdle;
  return {may_work && is_idle && load.may_tidy_when_idle ? Action::kTidyWhenIdle
                                                         : Action::kEndTurn};
}

Decision WithoutTurn(const Workload& load, io::Duration now) {
  if (load.stopping) return {Action::kStop};
  const bool is_idle = now - load.last_use >= kUnusedForIdle;
  const bool has_chores =
      load.may_write && (load.may_repair || load.may_reap || load.may_tidy_when_idle);
  if (has_chores && now >= load.next_chore) {
    if (load.may_repair) return {Action::kRepair};
    if (load.may_reap || (is_idle && now - load.last_change >= kQuietForIdle)) {
      return {Action::kTakeTurn};
    }
  }
  if (load.edits_wait) return {Action::kTakeTurn};
  if (load.may_write && now >= load.next_chore) {
    if (IsDue(load.next_scan, now)) return {Action::kScan};
    if (IsDue(load.next_sweep, now)) return {Action::kTakeTurn};
  }
  if (load.has_open_files) {
    return now >= load.next_follow ? Decision{Action::kFollow}
                                   : Decision{Action::kWait, load.next_follow - now};
  }
  if (is_idle && load.is_pinned) return {Action::kUnpin};
  const bool has_plans = load.may_write && (load.next_scan || load.next_sweep);
  if (!has_chores && !has_plans && !load.is_pinned && !load.has_lanes) return {};
  return {Action::kWait, kUnusedForIdle};
}

}  // namespace

Decision NextAction(const Workload& load, io::Duration now) {
  return load.has_turn ? WithTurn(load, now) : WithoutTurn(load, now);
}

}  // namespace weft::live
