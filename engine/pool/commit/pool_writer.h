#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "catalog/table_mend.h"
#include "pool/commit/job.h"
#include "pool/commit/locking.h"
#include "pool/commit/sweep.h"
#include "pool/commit/turn.h"
#include "pool/state/pool_reader.h"
#include "pool/state/space.h"
#include "segment/shard_writer.h"

namespace weft::pool {

struct CommitOptions {
  size_t required_disks = 0;  // With fewer, it gives up while that is still possible.
  bool merge_all = false;     // Work towards one run. Commit again while root().merge is set.
  bool sweep = true;          // False while shard files are being written.
  catalog::TableMend* mend = nullptr;
};

// A command that writes to a pool. During its turn it is the only one. Between turns it is a
// reader. It changes nothing on the disks before Prepare or Commit.
//
// Invariants: a final root refers only to what is durable. Nothing is removed until a commit of
// this writer has been acknowledged, but for shard files that no root has ever referred to. Shard
// files are written, and the catalog is changed, only during a turn and after Prepare.
class PoolWriter : public PoolReader {
 public:
  // `command` names it to others. The first two start with the turn, and the third without.
  PoolWriter(Context& context, const std::string& pool_file, std::string command);
  PoolWriter(Context& context, LockedSurvey locked, std::string command);
  PoolWriter(Context& context, Generation pinned, std::string command,
             std::shared_ptr<catalog::PageCache> cache = nullptr);

  bool has_turn() const { return turn_.has_value(); }

  // Waits for the turn, and goes on from the latest generation. References to disks and to the
  // tree end, and whatever was planned has to be checked again.
  void BeginTurn();

  // The same in two parts, of which the first changes nothing.
  LockedSurvey AwaitTurn(const Pause& pause);
  void BeginTurn(LockedSurvey locked);

  // Finishes, and keeps the generation pinned. Everything has been committed.
  void EndTurn();

  // Gives the turn up after a failure, and drops whatever is not committed. Nothing may be read
  // before the next Refresh or BeginTurn.
  void AbandonTurn();

  // Both are cheap enough to ask after every piece of work, and also publish its progress. The
  // second waits until this turn has had its share: then commit, and call Yield.
  bool OthersWait();
  bool ShouldYield();

  // EndTurn and BeginTurn; then Prepare, if that had been called.
  void Yield();

  // For work that has no packer: commits if many changes wait, and yields if it should.
  void Checkpoint();
  bool HasManyChanges() { return catalog().change_bytes() >= context().limits().change_bytes; }

  // A majority of the disks has to be here. The second throws kUnavailable if not.
  bool MayWrite() const { return turn_->has_quorum || waived_; }
  void RequireQuorum();

  // The operator's word that missing disks are gone: k disks will do, until there is a majority.
  void WaiveQuorum();

  // A turn begins by replaying any open log; with too few disks for new data, RequireQuorum does
  // that. If the log may lack records, every change is refused until this says to do without them.
  // It returns whether it has.
  bool GiveUpLostRecords();

  // For a mend of the catalog, which has to take in a log that a lost page has kept from its
  // replay.
  std::shared_ptr<const FoundLog> TakeUnreplayedLog() {
    return std::exchange(turn_->unreplayed_log, nullptr);
  }

  // Has the next commit open this log. That one, and each later one of this turn, gives it a new
  // id.
  void OwnLog(catalog::LogRef log);

  // Comes before the first change of a turn. Converts an earlier format, and frees what an
  // interrupted run left.
  void Prepare();

  // A disk whose path has vanished takes no more writes.
  SpaceMap MeasureSpace();

  // The file for a shard at a place that no root knows yet. It goes again unless a commit follows.
  segment::ShardOutput NewShard(const ShardKey& key);

  // Makes sure that each disk's path still leads to the directory that it first led to. A disk
  // that has left takes no more writes. If another has taken its place, this throws kUnavailable:
  // what was written since may be on the wrong disk.
  void CheckDisksStayed();

  // Makes the directory of a disk that is joining, and adds it to what this turn has locked.
  void LockNewDisk(const std::string& path);

  // Stops all writing to the disk that holds this file, for this turn. The next commit records why.
  void Fail(const std::string& path, io::Status status);
  void Fail(Disk& disk, const std::string& path, io::Status status);

  // The same for each disk that is mounted read-only, or fails a read from its media.
  void FailSickDisks();

  // For the end of a command, however it went. If no root tells of a disk's failure yet, it drops
  // what is not committed, and makes a commit that changes nothing else. It throws no Error.
  void SaveFailures();

  // Makes the changes durable on a majority of the disks, brings the catalog of each writable disk
  // up to date, and then removes what nothing refers to any more. Gives the segments that are new
  // or whose usage changed. After it throws, the turn can only be abandoned.
  std::vector<SegmentId> Commit(const CommitOptions& options = {});

  // What a commit does last unless told not to. It may be repeated until the next change.
  void Sweep() { sweeper_.Sweep(); }

  // The same, for a command whose purpose is to free space. It gives readers a moment to move on.
  void SweepBehindReaders();

  // Ends a run that went well.
  void Finish();

  // Warns "<done> without d2 ..." if some disks have missed the change.
  void WarnIfDoneWithout(std::string_view done);

  // Has the next commit look at every file on the disks.
  void SweepEverything();

  Job& job() { return job_; }
  TableCopies& table_copies() { return turn_->copies; }
  const Sweeper& sweeper() const { return sweeper_; }

 private:
  void StartTurn(std::vector<io::FileRef> locks);
  void ReplayLogIfPossible(uint32_t least_disks, bool accepts_loss);
  void Mark();
  std::vector<catalog::DiskId> RecordFailures();
  void RecordPresence();
  bool RetryFullDisks();

  std::optional<Turn> turn_;
  Job job_;  // After the turn, so that its file goes before the locks do.
  Sweeper sweeper_{*this};
  std::map<catalog::DiskId, io::Status> failures_;  // That no root tells of yet.
  std::set<catalog::DiskId> identified_;
  bool waived_ = false;
  io::Duration next_turn_{};  // Those who waited get to the gate before this.
};

// Runs one writing command, which starts with the turn.
template <typename Work>
auto RunWriter(Context& context, const std::string& pool_file, std::string command,
               const Work& work) {
  PoolWriter writer(context, pool_file, std::move(command));
  try {
    if constexpr (std::is_void_v<decltype(work(writer))>) {
      work(writer);
      writer.SaveFailures();
    } else {
      auto result = work(writer);
      writer.SaveFailures();
      return result;
    }
  } catch (const Error&) {
    writer.SaveFailures();
    throw;
  }
}

}  // namespace weft::pool
