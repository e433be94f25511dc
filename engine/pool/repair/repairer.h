#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "pool/repair/losses.h"
#include "pool/repair/pacer.h"
#include "pool/repair/step.h"
#include "pool/state/space.h"

namespace weft::pool {

// Segments to work on, in order. What each needs is decided only when it is reached.
struct Agenda {
  std::vector<SegmentId> segments;
  uint64_t bytes = 0;

  void Add(const SegmentRecord& record);
};

// Lists the segments to which `rank` gives a number, the lowest first.
Agenda RankSegments(OpenPool& pool,
                    const std::function<std::optional<double>(const SegmentRecord&)>& rank);

// What a segment needs now, if anything. It charges `space` for the shards that it places.
using Planner = std::function<std::optional<Task>(const SegmentRecord&, SpaceMap& space)>;

// The planner that checks every byte.
std::optional<Task> CheckEverything(const SegmentRecord& record, SpaceMap& space);

// Carries out tasks, repairs whatever else it finds wrong on the way, and keeps the catalog and
// the report up to date. A shard file is let go only after its successor has been committed.
// While the writer does not have the turn, it only checks.
class Repairer {
 public:
  explicit Repairer(PoolWriter& writer, TimeLimit time_limit = {})
      : writer_(writer), pacer_(writer, time_limit) {}

  // Commits and pauses as it goes, but need not at the end. `activity` is a literal, or is
  // empty to go on counting the progress of the last.
  void Run(std::string_view activity, const Agenda& agenda, const Planner& plan);

  // The same for work that goes side by side. Each call of `take` removes some segments from
  // `rest`.
  void RunWaves(const std::deque<SegmentId>& rest, const std::function<Wave(SpaceMap&)>& take);

  // Repairs the faults that a step has found, and records its outcome. It does not commit.
  void Conclude(std::vector<Work>& step);

  PoolWriter& writer() { return writer_; }
  Pacer& pacer() { return pacer_; }
  MaintenanceReport& report() { return report_; }
  Losses& losses() { return losses_; }

  void AddFault(Fault fault);
  void AddLoss(Loss loss);

  // For a page of the catalog that is bad on every disk.
  void AddLostPage(Fault fault);

  // Counts a fault against its disk, too.
  void AddFault(const Disk& disk, Fault fault, bool unreadable);

  // Records which segments are damaged, going by the files that are hit. Gives those that are
  // beyond repair though no file in them is hit. It may commit, and let go of the turn for a time.
  Agenda ReviewLosses();

  // Commits, if it has the turn, and leaves that for good. Then names the files that are hit, and
  // gives the state that the pool is left in.
  MaintenanceReport Finish(const CommitOptions& options = {});

 private:
  void Record(const Work& work);

  PoolWriter& writer_;
  Pacer pacer_;
  MaintenanceReport report_;
  Losses losses_;
  SegmentSet hopeless_;  // With a lost stripe, or fewer than k shards.
  bool has_lost_pages_ = false;
  bool moved_ = false;  // Files would be freed by a commit.
};

// By the id, which unlike the number is never given to another. Null if it has left the pool.
Disk* FindMember(OpenPool& pool, catalog::DiskId id);

// Whether there are enough disks to write repairs. If not, it says so.
bool MayRepair(PoolWriter& writer);

// Ends the rebuilding of each disk that now has all its shard files, durably.
void FinishRebuiltDisks(PoolWriter& writer);

}  // namespace weft::pool
