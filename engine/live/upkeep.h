#pragma once

#include <optional>
#include <string_view>

#include "live/schedule.h"
#include "live/shared.h"
#include "pool/commit/log_writer.h"

namespace weft::live {

// All that a mount does to the disks: it takes the turn, writes parcels, commits, erases and
// tidies. It is an ordinary writer of the pool, which takes its changes from the editor one batch
// at a time. While it commits one, the next gathers.
class Upkeep {
 public:
  // Opens the pool, and makes the mount's first instant.
  Upkeep(Shared& shared, Context& context);

  // Does the one thing that is due. Gives how long it may be left alone, unless it is woken;
  // nothing means until then. It throws only for a bug, and the mount has then failed.
  std::optional<io::Duration> Step();

  // Any thread may call it. The following steps commit, and end the turn.
  void Stop();
  bool has_turn() const { return writer_.has_turn(); }
  bool has_stopped() const { return has_stopped_; }

 private:
  // The changes of one commit.
  struct Batch {
    catalog::Draft draft;
    catalog::SegmentTable::UsageChanges usage;
    size_t parcels = 0;
    uint64_t bytes = 0;
    uint64_t changes = 0;
    size_t syncs = 0;
  };

  // upkeep.cc
  Decision Decide();
  void Do(Action action);
  void FollowOrUnpin();
  void TakeTurn();
  void OpenForEdits();
  void EndTurn();
  void LeaveTurn(const std::function<void()>& then);
  void Abandon(const std::exception& error);
  void Repair();

  // upkeep_commits.cc
  bool SetPhase(Phase phase);
  void WriteParcel();
  void Reap();
  std::optional<Batch> Seal();
  void Commit();
  pool::Generation Capture();
  void Publish(const std::vector<segment::SegmentId>& changed, const Batch* batch);
  void Acknowledge(const Batch* batch, size_t disks);

  // upkeep_log.cc
  void Sync();
  bool AppendToLog();

  // upkeep_space.cc
  void Scan();
  void DetachRemovedFiles();
  void SweepAfterReaders();
  bool MayTidy();
  bool Tidy(TidyLevel level);
  void FreeSpace();
  bool HasRoom();

  Shared& shared_;
  Context& context_;
  pool::PoolWriter writer_;
  std::optional<pool::Packer> packer_;
  Intake::Rooms rooms_;
  Tidier tidier_{writer_};
  pool::LogWriter log_{writer_};
  catalog::Changes logged_;  // The open changes, as of the last record.
  uint64_t logged_next_inode_ = 0;
  bool wants_log_ = false;
  bool has_synced_ = false;  // In this turn,
  bool has_logged_ = false;  // and that too.
  bool has_orphans_to_erase_ = false;
  bool has_committed_ = false;  // In this turn.
  bool may_tidy_when_busy_ = false;
  bool has_repaired_ = false;  // Since the last turn.
  bool has_stopped_ = false;
  size_t expected_syncs_ = 0;
  io::Duration commit_time_{};
  io::Duration last_commit_{};
  io::Duration share_end_{};
  io::Duration next_chore_{};
  io::Duration next_follow_{};
  io::Duration next_scan_{};
  io::Duration scan_time_{};  // Of the one that is under way.
  io::Duration next_sweep_{};
  io::Duration sweep_interval_{};
};

}  // namespace weft::live
