// A scrub reads under a pin, by rising segment id. It takes the turn only to repair, and to save
// its position. A saved position says that every segment before it has been checked in this pass,
// and stays true whoever wrote it, so two scrubs at once need not know of each other.
#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <utility>

#include "pool/commit/usage_review.h"
#include "pool/repair/mend_catalog.h"
#include "pool/repair/metadata_check.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"
#include "pool/state/health.h"

namespace weft::pool {
namespace {

// Saves come further apart as the run goes on, up to this: the most work that a crash undoes.
constexpr io::Duration kLongestUnsaved = std::chrono::seconds(30);

// How long an interrupted scrub goes on, to keep its findings and its position.
constexpr io::Duration kTimeToSave = std::chrono::seconds(2);

// Segments on different disks are read side by side. A step has enough for each to find a partner.
constexpr size_t kMaxLanes = 4;
constexpr uint64_t kSegmentsPerLane = 32;

// What a step's findings rest on.
std::pair<catalog::CommitRef, std::vector<DiskNumber>> Circumstances(OpenPool& pool) {
  std::vector<DiskNumber> present;
  for (const Disk& disk : pool.disks()) {
    if (disk.present) present.push_back(*disk.number);
  }
  return {pool.root().commit, std::move(present)};
}

// Takes the first, and up to that many in all that have no disk in common.
Wave TakeDisjoint(std::list<Work>& rest, size_t most) {
  Wave wave;
  for (auto next = rest.begin(); next != rest.end() && wave.size() < most;) {
    const auto meets = [&](const Work& other) {
      return std::ranges::any_of(next->record.shards, [&](catalog::ShardPlace place) {
        return other.record.IsOn(place.disk);
      });
    };
    if (std::ranges::any_of(wave, meets)) {
      ++next;
    } else {
      wave.push_back(std::move(*next));
      next = rest.erase(next);
    }
  }
  return wave;
}

class Scrubber {
 public:
  // The writer does not have the turn.
  Scrubber(PoolWriter& writer, const ScrubOptions& options, bool repairs)
      : writer_(writer),
        context_(writer.context()),
        repairer_(writer, options.time_limit),
        pacer_(repairer_.pacer()),
        repairs_(repairs),
        restart_(options.restart),
        has_time_limit_(options.time_limit.has_value()) {}

  void MendCatalogFirst() {
    writer_.BeginTurn();
    MendCatalog(repairer_);
    MeasureDoubtful(writer_);
    pacer_.LeaveTurn();
  }

  MaintenanceReport Run() {
    Start();
    try {
      for (bool first = true; !at_end_ && (first || !pacer_.IsOutOfTime()); first = false) Step();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::kCancelled && unsaved_ && !writer_.has_turn()) {
        InTurn([] {});
      }
      throw;
    }
    repairer_.report().finished = at_end_;
    if (!repairs_) return repairer_.Finish();
    pacer_.TakeTurn();
    if (at_end_) {
      EndPass();
    } else {
      writer_.root().unfinished_scrub = Position();
    }
    return repairer_.Finish();
  }

 private:
  void Start() {
    MetadataFaults faults = CheckMetadata(writer_);
    const auto& unfinished = writer_.root().unfinished_scrub;
    const bool resumes = repairs_ && !restart_ && unfinished;
    position_ = resumes ? *unfinished : catalog::ScrubPosition{context_.files().WallTime().seconds};
    resumed_at_ = position_.next_segment;
    Measure();
    if (resumes) {
      context_.Warn(
          fmt::format("continuing an unfinished scrub, of which {}% is done; --restart begins anew",
                      position_.done_bytes * 100 / std::max<uint64_t>(position_.total_bytes, 1)));
    }
    if (repairs_) {
      InTurn([&] { RepairMetadata(repairer_, std::move(faults)); });
      last_generation_ = writer_.root().commit.generation;
      format_ = writer_.root().format();
    } else {
      RepairMetadata(repairer_, std::move(faults));
    }
  }

  void Measure() {
    last_generation_ = writer_.root().commit.generation;
    format_ = writer_.root().format();
    position_.done_bytes = position_.total_bytes = 0;
    writer_.segments().ForEach([&](const SegmentRecord& record) {
      position_.total_bytes += record.layout.length;
      if (record.layout.id < position_.next_segment) position_.done_bytes += record.layout.length;
    });
    context_.Begin("scrubbing", position_.total_bytes);
    context_.Advance(position_.done_bytes);
  }

  // Those of the next step, and one more. What was written since this run began is left out, or a
  // busy pool would never let it end.
  std::vector<SegmentRecord> ListNext() {
    if ((writer_.root().format() == 1) != (format_ == 1)) {
      position_.next_segment = {};  // The conversion has put the segments in another order.
      Measure();
    }
    std::vector<SegmentRecord> records;
    writer_.segments().Scan(position_.next_segment, [&](SegmentRecord record) {
      if (record.usage.born <= last_generation_) records.push_back(std::move(record));
      return records.size() <= context_.limits().segments_per_repair;
    });
    return records;
  }

  // A step of several lanes is long, which does not suit a limit on the time or on the rate.
  size_t CountLanes() {
    if (has_time_limit_ || context_.read_limit() != 0) return 1;
    return std::clamp<size_t>(writer_.CountPresent() / writer_.root().geometry.shards(), 1,
                              kMaxLanes);
  }

  void Step() {
    pacer_.Pause();
    const std::vector<SegmentRecord> records = ListNext();
    const size_t most = std::min(records.size(), context_.limits().segments_per_repair);
    size_t taken = 0;
    catalog::ScrubPosition next = position_;
    const size_t lanes = CountLanes();
    const auto is_enough = [&] {
      if (lanes == 1) return pacer_.IsStepOver();
      return next.done_bytes - position_.done_bytes >=
             kSegmentsPerLane * lanes * writer_.root().segment_bytes;
    };
    std::list<Work> ready;
    std::vector<Work> step = RunTasks(writer_, [&] {
      while ((lanes != 1 || ready.empty()) && taken != most && (taken == 0 || !is_enough())) {
        next.done_bytes += records[taken].layout.length;
        ready.push_back({records[taken++], {.thorough = true}});
      }
      return TakeDisjoint(ready, lanes);
    });
    const bool last = taken == records.size();
    if (!last) next.next_segment = records[taken].layout.id;
    next.total_bytes = std::max(next.total_bytes, next.done_bytes);

    if (repairs_ && std::ranges::any_of(step, [&](const Work& work) { return NeedsTurn(work); })) {
      const auto seen = Circumstances(writer_);
      InTurn([&] {
        Settle(step, seen == Circumstances(writer_));
        if (!last) position_ = next;
      });
    } else {
      repairer_.Conclude(step);
      if (!last) position_ = next;
      unsaved_ = repairs_;
      if (unsaved_ && !last && context_.files().Now() >= next_save_) InTurn([] {});
    }
    at_end_ = last;
  }

  bool NeedsTurn(const Work& work) {
    return !work.result.faults.empty() ||
           Judge(work.record, EvidenceOf(writer_, work)) != work.record;
  }

  // If the pool has changed since the step was read, what it found is looked at again.
  void Settle(std::vector<Work>& step, bool unchanged) {
    if (unchanged) return repairer_.Conclude(step);
    Agenda doubtful;
    for (const Work& work : step) {
      const bool marked = work.record.damaged ||
                          std::ranges::any_of(work.record.shards, &catalog::ShardPlace::flawed);
      if (marked || !work.result.faults.empty() || !work.result.lost.empty())
        doubtful.Add(work.record);
    }
    context_.SetTotal(context_.progress().total_bytes + doubtful.bytes);
    repairer_.Run({}, doubtful, CheckEverything);
  }

  catalog::ScrubPosition Position() {
    catalog::ScrubPosition position = position_;
    position.fault_count += repairer_.report().fault_count;
    position.repaired_count += repairer_.report().repaired_count;
    return position;
  }

  // Takes a turn for some work, and saves the position with it.
  template <typename Function>
  void InTurn(const Function& work) {
    context_.SetCancelGrace(kTimeToSave);
    pacer_.TakeTurn();
    work();
    writer_.root().unfinished_scrub = Position();
    writer_.Commit();
    pacer_.LeaveTurn();
    context_.SetCancelGrace({});
    unsaved_ = false;
    const io::Duration now = context_.files().Now();
    next_save_ =
        now + std::min(std::max((now - started_) / 2, 2 * context_.limits().turn), kLongestUnsaved);
  }

  void EndPass() {
    // The files that earlier runs of this pass found to be hit are named again.
    Agenda troubled;
    writer_.segments().Scan({}, [&](const SegmentRecord& record) {
      if (record.layout.id >= resumed_at_) return false;
      const auto sound = std::ranges::count_if(record.shards, [&](catalog::ShardPlace place) {
        return !place.flawed && writer_.DiskOf(place.disk).present;
      });
      if (record.damaged || sound < record.layout.k) troubled.Add(record);
      return true;
    });
    repairer_.Run("rechecking", troubled, CheckEverything);
    RepackExposed(repairer_);
    const catalog::ScrubPosition pass = Position();
    writer_.root().last_scrub = {context_.files().WallTime().seconds, pass.fault_count,
                                 pass.repaired_count};
    writer_.root().unfinished_scrub.reset();
    FinishRebuiltDisks(writer_);
  }

  PoolWriter& writer_;
  Context& context_;
  Repairer repairer_;
  Pacer& pacer_;
  bool repairs_;
  bool restart_;
  bool has_time_limit_;
  catalog::ScrubPosition position_;  // Its counts are those of earlier runs.
  SegmentId resumed_at_{};
  uint64_t last_generation_ = 0;
  uint32_t format_ = 0;
  bool at_end_ = false;
  bool unsaved_ = false;
  io::Duration started_ = context_.files().Now();
  io::Duration next_save_{};
};

}  // namespace

MaintenanceReport Scrub(Context& context, const std::string& pool_file,
                        const ScrubOptions& options) {
  CheckTimeLimit(options.time_limit);
  if (options.resume_only && (options.restart || options.dry_run)) {
    throw Error(ErrorCode::kInvalidArgument,
                "a scrub that only resumes can neither restart nor be a dry run");
  }
  if (options.mend_catalog && (options.resume_only || options.dry_run)) {
    throw Error(ErrorCode::kInvalidArgument,
                "a scrub that mends the catalog can neither only resume nor be a dry run");
  }
  context.SetKeyUse(options.mend_catalog ? KeyUse::kRequired : KeyUse::kIfAtHand);
  if (options.dry_run) {
    PoolWriter reader(context, PinCommitted(context, pool_file), "scrub");
    MaintenanceReport report = Scrubber(reader, options, false).Run();
    if (reader.root().log) report.state = std::max(report.state, Status(context, pool_file).state);
    return report;
  }
  return RunWriter(context, pool_file, "scrub", [&](PoolWriter& writer) {
    const bool idle = options.resume_only && !writer.root().unfinished_scrub;
    const bool repairs = !idle && MayRepair(writer);
    // Write the job file on every disk now. A scrub seldom takes a turn, so it could not replace
    // the file later.
    if (repairs) writer.job().AnnounceEverywhere(writer.survey());
    writer.EndTurn();
    if (idle) return Repairer(writer).Finish();
    Scrubber scrubber(writer, options, repairs);
    if (options.mend_catalog) scrubber.MendCatalogFirst();
    return scrubber.Run();
  });
}

}  // namespace weft::pool
