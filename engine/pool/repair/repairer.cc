#include "pool/repair/repairer.h"

#include <algorithm>
#include <set>
#include <utility>

#include "io/calls.h"
#include "io/path.h"
#include "pool/state/health.h"
#include "segment/frame_search.h"

namespace weft::pool {

void Agenda::Add(const SegmentRecord& record) {
  segments.push_back(record.layout.id);
  bytes += record.layout.length;
}

Agenda RankSegments(OpenPool& pool,
                    const std::function<std::optional<double>(const SegmentRecord&)>& rank) {
  Agenda agenda;
  std::vector<std::pair<double, SegmentId>> ranked;
  pool.segments().ForEach([&](const SegmentRecord& record) {
    pool.context().CheckCancelled();
    const std::optional<double> number = rank(record);
    if (!number) return;
    ranked.emplace_back(*number, record.layout.id);
    agenda.bytes += record.layout.length;
  });
  std::ranges::sort(ranked);
  agenda.segments.reserve(ranked.size());
  for (const auto& [number, id] : ranked) agenda.segments.push_back(id);
  return agenda;
}

std::optional<Task> CheckEverything(const SegmentRecord& /*record*/, SpaceMap& /*space*/) {
  return Task{.thorough = true};
}

void Repairer::Run(std::string_view activity, const Agenda& agenda, const Planner& plan) {
  Context& context = writer_.context();
  if (!activity.empty() && !agenda.segments.empty()) context.Begin(activity, agenda.bytes);
  std::deque<SegmentId> rest(agenda.segments.begin(), agenda.segments.end());
  RunWaves(rest, [&](SpaceMap& space) -> Wave {
    std::optional<SegmentRecord> record = writer_.segments().Find(rest.front());
    rest.pop_front();
    if (!record) return {};
    if (std::optional<Task> task = plan(*record, space))
      return {{std::move(*record), std::move(*task)}};
    context.Advance(record->layout.length);
    return {};
  });
}

void Repairer::RunWaves(const std::deque<SegmentId>& rest,
                        const std::function<Wave(SpaceMap&)>& take) {
  Context& context = writer_.context();
  while (!rest.empty()) {
    SpaceMap space(writer_);
    const size_t before = rest.size();
    std::vector<Work> step = RunTasks(writer_, [&]() -> Wave {
      while (!rest.empty()) {
        const size_t taken = before - rest.size();
        if (taken >= context.limits().segments_per_repair || (taken != 0 && pacer_.IsStepOver()))
          break;
        if (Wave wave = take(space); !wave.empty()) return wave;
      }
      return {};
    });
    Conclude(step);
    if (std::exchange(moved_, false) ||
        writer_.catalog().change_bytes() >= context.limits().change_bytes) {
      if (writer_.has_turn()) writer_.Commit();
    }
    pacer_.Pause();
  }
}

void Repairer::Conclude(std::vector<Work>& step) {
  if (writer_.has_turn()) RepairFaults(writer_, step);
  for (const Work& work : step) Record(work);
}

void Repairer::AddFault(Fault fault) {
  if (const auto& tell = writer_.context().control().fault) tell(fault);
  segment::AddFault(report_, std::move(fault));
}

void Repairer::AddLoss(Loss loss) {
  const auto& tell = writer_.context().control().lost;
  writer_.context().CheckCancelled();
  ++report_.loss_count;
  if (tell) tell(loss);
  if (!tell || report_.losses.size() < kMaxReportedLosses)
    report_.losses.push_back(std::move(loss));
}

void Repairer::AddLostPage(Fault fault) {
  has_lost_pages_ = true;
  AddFault(std::move(fault));
}

void Repairer::AddFault(const Disk& disk, Fault fault, bool unreadable) {
  ErrorCounts& errors = writer_.root().Find(*disk.number)->errors;
  ++(unreadable ? errors.read : errors.checksum);
  fault.disk = disk.path;
  AddFault(std::move(fault));
}

void Repairer::Record(const Work& work) {
  const SegmentRecord& before = work.record;
  const Evidence evidence = EvidenceOf(writer_, work);
  for (const segment::ShardFault& fault : work.result.faults) {
    const Disk& disk = writer_.DiskOf(before.shards[fault.shard].disk);
    const bool written = evidence.shards[fault.shard].writing == Writing::kDone;
    Fault reported{disk.path,
                   io::Join(kSegmentDirectory, ShardFileName(before.layout.id, fault.shard)),
                   fault.range, fault.cause, written && fault.repairable};
    if (fault.kind != segment::FaultKind::kAbsent && !fault.out_of_reach) {
      AddFault(disk, std::move(reported), fault.kind == segment::FaultKind::kUnreadable);
    } else if (work.task.thorough) {
      AddFault(std::move(reported));
    }
  }
  const std::vector<ByteRange>& lost = work.result.lost;
  losses_.Set(before.layout.id,
              lost.empty()
                  ? lost
                  : segment::LostContent(writer_.context(), writer_.OpenShards(before), lost));
  if (evidence.lost || evidence.too_few_files) hopeless_.Add(before.layout.id);
  if (!writer_.has_turn()) return;

  SegmentRecord after = Judge(before, evidence);
  for (const segment::ShardOutput& target : work.result.targets) {
    // A file may have been left at a place that the record does not take.
    if (!target.status.ok() || target.shard >= after.shards.size() ||
        (work.task.moves_only_whole && evidence.lost))
      writer_.SweepEverything();
  }
  moved_ = moved_ || !std::ranges::equal(after.shards, before.shards, {},
                                         &catalog::ShardPlace::disk, &catalog::ShardPlace::disk);
  writer_.segments().Put(std::move(after));
}

Agenda Repairer::ReviewLosses() {
  Agenda exposed;
  if (!writer_.has_turn() || (hopeless_.empty() && losses_.empty())) return exposed;
  SegmentSet hit;
  writer_.Commit();
  pacer_.Aside([&] {
    losses_.Name(
        writer_.catalog(), [&](const Loss&) { writer_.context().CheckCancelled(); }, hit);
  });
  hit.ForEach([&](SegmentId id) { hopeless_.Add(id); });
  std::exchange(hopeless_, {}).ForEach([&](SegmentId id) {
    if (writer_.catalog().change_bytes() >= writer_.context().limits().change_bytes)
      writer_.Commit();
    pacer_.Pause();
    auto record = writer_.segments().Find(id);
    if (!record) return;
    if (!HasTooFewFiles(writer_, *record)) {
      record->damaged = hit.Has(id);
      // Only deleted data is lost, but the rest of its stripe has no parity that is of any use.
      if (!record->damaged) {
        for (catalog::ShardPlace& place : record->shards) place.flawed = true;
      }
      writer_.segments().Put(*record);
    }
    if (!hit.Has(id)) exposed.Add(*record);
  });
  return exposed;
}

MaintenanceReport Repairer::Finish(const CommitOptions& options) {
  Context& context = writer_.context();
  const bool repairs = writer_.has_turn();
  if (repairs) {
    ReviewLosses();
    if (report_.finished) writer_.SweepEverything();
    writer_.Commit(options);
    while (options.merge_all &&
           (writer_.root().tree_stack.merge || writer_.root().pool_stack.merge) &&
           !pacer_.IsOutOfTime()) {
      pacer_.Pause();
      writer_.Commit(options);
    }
    if (options.merge_all) writer_.SweepBehindReaders();
    pacer_.LeaveTurn();
    report_.freed_bytes = writer_.sweeper().freed_bytes();
  }
  SegmentSet hit;
  const uint64_t lost_names = report_.loss_count;
  std::exchange(losses_, {})
      .Name(
          writer_.catalog(), [&](Loss loss) { AddLoss(std::move(loss)); }, hit);

  const bool has_hit_files = report_.loss_count != lost_names;
  const std::optional<Inventory>& listed = writer_.sweeper().inventory();
  const PoolStatus status = repairs && listed ? Assess(writer_, *listed) : Assess(writer_);
  report_.state = status.state;
  report_.tolerates = status.tolerates;
  if (report_.state == PoolState::kHealthy && !repairs && report_.fault_count != 0) {
    report_.state = PoolState::kDegraded;
  }
  if ((has_hit_files || has_lost_pages_) && report_.state != PoolState::kUnavailable) {
    report_.state = PoolState::kDamaged;
  }
  if (has_lost_pages_ || !writer_.root().damaged_tables.empty()) {
    context.Warn(
        "a page of the catalog is bad on every disk. `weft get --salvage` reads the rest, and "
        "`weft scrub --mend-catalog` gives the page up");
  }
  if (const std::string absent = DescribeAbsent(writer_.survey()); !absent.empty()) {
    writer_.survey().root = writer_.root();  // The advice depends on what the disks hold now.
    context.Warn("not usable: " + absent + ". " + AdviceOnAbsent(writer_.survey()));
  }
  report_.read_bytes = context.read_bytes();
  report_.written_bytes = context.written_bytes();
  return std::move(report_);
}

Disk* FindMember(OpenPool& pool, catalog::DiskId id) {
  const catalog::Member* member = pool.root().Find(id);
  return member == nullptr ? nullptr : &pool.DiskOf(member->number);
}

bool MayRepair(PoolWriter& writer) {
  if (writer.MayWrite() && writer.CountPresent() >= writer.root().geometry.k) {
    return true;
  }
  writer.context().Warn("too few disks are here to repair anything; only checking");
  return false;
}

void FinishRebuiltDisks(PoolWriter& writer) {
  // A run that was killed may have named shard files or a label without syncing their directory.
  std::vector<std::pair<std::string, io::RequestRef>> syncs;
  for (const Disk& disk : writer.disks()) {
    if (!disk.writable()) continue;
    for (const std::string& directory : {disk.SegmentDirectory(), disk.path}) {
      syncs.emplace_back(directory, io::StartDirectorySync(writer.files(), directory));
    }
  }
  for (const auto& [directory, sync] : syncs) {
    const io::Status status = writer.context().Wait(sync);
    if (!status.ok()) writer.Fail(directory, status);
  }
  std::vector<catalog::Member>& members = writer.root().members;
  for (catalog::Member& member : members) {
    if (writer.DiskOf(member.number).writable()) member.failure.clear();
  }
  if (std::ranges::none_of(members, &catalog::Member::rebuilding)) return;
  const Inventory inventory(writer);
  std::set<DiskNumber> lacking;
  writer.segments().ForEach([&](const SegmentRecord& record) {
    for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
      const catalog::ShardPlace& place = record.shards[shard];
      if (place.flawed || !inventory.Has(record, shard)) lacking.insert(place.disk);
    }
  });
  for (catalog::Member& member : members) {
    const Disk& disk = writer.DiskOf(member.number);
    if (disk.writable() && !disk.label_lost && inventory.status(member.number).ok() &&
        !lacking.contains(member.number)) {
      member.rebuilding = false;
    }
  }
}

}  // namespace weft::pool
