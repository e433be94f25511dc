#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "pool/commit/pool_writer.h"
#include "pool/repair/losses.h"
#include "pool/state/health.h"
#include "segment/repair.h"

namespace weft::pool {

// Work on the shard files of one segment.
struct Task {
  SegmentId segment{};

  // Shards to write, and where. One with a new place moves there; one past k+m raises m.
  std::vector<std::pair<ShardIndex, DiskNumber>> writes;

  bool thorough = false;  // Check every byte of every shard file.
  uint32_t lower_m = 0;   // If not 0, the m to keep, once all that stays is known to be sound.
};

// Carries out tasks, repairs whatever else it finds wrong on the way, and keeps the catalog and
// the report up to date. A shard file is let go only after its successor has been committed.
class Repairer {
 public:
  // With no writer it only checks.
  Repairer(OpenPool& pool, PoolWriter* writer);

  // Commits as it goes, but not at the end. `activity` is a literal.
  void Run(std::string_view activity, const std::vector<Task>& tasks);

  MaintenanceReport& report() { return report_; }
  Losses& losses() { return losses_; }

  // Counts a fault against its disk, too.
  void AddFault(const Disk& disk, Fault fault, bool unreadable);

  // Names the files that are hit, and records which segments are damaged. Gives those that are
  // beyond repair though no file in them is hit.
  std::vector<SegmentRecord> NameLosses();

  // Commits, if it may write, and gives the state that the pool is left in.
  MaintenanceReport Finish(const CommitOptions& options = {});

 private:
  struct Work {
    const Task* task = nullptr;
    SegmentRecord record;
    segment::RepairResult result;
  };

  void RunGroup(std::vector<Work>& group, const Inventory& inventory);
  segment::RepairJob FirstJob(const Work& work, const Inventory& inventory);
  std::vector<segment::Target> FurtherTargets(const Work& work);
  std::vector<segment::RepairResult> Repair(std::vector<segment::RepairJob> jobs);
  void Record(Work& work, const Inventory& inventory);

  OpenPool& pool_;
  PoolWriter* writer_;
  MaintenanceReport report_;
  Losses losses_;
  std::set<SegmentId> hopeless_;  // With a lost stripe, or fewer than k shards.
  bool moved_ = false;            // Files would be freed by a commit.
};

// Whether there are enough disks to write repairs. If not, it says so.
bool MayRepair(PoolWriter& writer);

// Ends the rebuilding of each disk that now has all its shard files, durably.
void FinishRebuiltDisks(PoolWriter& writer);

}  // namespace weft::pool
