#include "pool/repair/repairer.h"

#include <algorithm>
#include <utility>

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

const segment::Target* FindTarget(const segment::RepairResult& result, ShardIndex shard) {
  const auto target = std::ranges::find(result.targets, shard, &segment::Target::shard);
  return target == result.targets.end() ? nullptr : &*target;
}

bool WasWritten(const segment::RepairResult& result, ShardIndex shard) {
  const segment::Target* target = FindTarget(result, shard);
  return target != nullptr && target->status.ok();
}

}  // namespace

Repairer::Repairer(OpenPool& pool, PoolWriter* writer) : pool_(pool), writer_(writer) {
  pool.context().LimitReads();
}

void Repairer::Run(std::string_view activity, const std::vector<Task>& tasks) {
  if (tasks.empty()) return;
  uint64_t total_bytes = 0;
  for (const Task& task : tasks) total_bytes += pool_.GetSegment(task.segment).layout.length;
  pool_.context().Begin(activity, total_bytes);
  const Inventory inventory(pool_);
  std::vector<Work> group;
  for (const Task& task : tasks) {
    group.push_back({&task, pool_.GetSegment(task.segment)});
    if (&task != &tasks.back() && group.size() < pool_.context().limits().segments_per_repair)
      continue;
    RunGroup(group, inventory);
    group.clear();
    if (std::exchange(moved_, false)) writer_->Commit();
  }
}

segment::RepairJob Repairer::FirstJob(const Work& work, const Inventory& inventory) {
  const SegmentRecord& record = work.record;
  std::vector<segment::Target> targets;
  uint32_t m = 0;
  // With fewer than k shards there is nothing to write; it is read to learn just what is lost.
  const bool hopeless = inventory.CountExisting(record) < record.layout.k;
  for (const auto& [shard, number] : work.task->writes) {
    const Disk& disk = pool_.DiskOf(number);
    if (writer_ == nullptr || hopeless || !disk.writable()) continue;
    const bool in_place = shard < record.shards.size() && record.shards[shard].disk == number;
    targets.push_back(in_place ? segment::Target{shard, disk.ShardPath(record.layout.id, shard)}
                               : writer_->NewShard({record.layout.id, shard, number}));
    m = std::max(m + record.layout.k, shard + 1) - record.layout.k;
  }
  return {pool_.OpenShards(record, m), std::move(targets), work.task->thorough};
}

// The shards in which the first pass found something that can be put right.
std::vector<segment::Target> Repairer::FurtherTargets(const Work& work) {
  std::vector<segment::Target> targets;
  const SegmentRecord& record = work.record;
  for (const segment::ShardFault& fault : work.result.faults) {
    const Disk& disk = pool_.DiskOf(record.shards[fault.shard].disk);
    if (fault.repairable && disk.writable() && FindTarget(work.result, fault.shard) == nullptr &&
        std::ranges::count(targets, fault.shard, &segment::Target::shard) == 0) {
      targets.push_back({fault.shard, disk.ShardPath(record.layout.id, fault.shard)});
    }
  }
  return targets;
}

std::vector<segment::RepairResult> Repairer::Repair(std::vector<segment::RepairJob> jobs) {
  std::set<SegmentId> written;
  for (const segment::RepairJob& job : jobs) {
    if (!job.targets.empty()) written.insert(job.shards->layout().id);
  }
  const auto on_failure = [&](const segment::Target& target) {
    writer_->Fail(target.path, target.status);
  };
  // A shard file with a hole in it looks like any other, so the catalog has to know first.
  const auto on_loss = [&](const segment::Layout& layout) {
    SegmentRecord record = pool_.GetSegment(layout.id);
    if (record.damaged || !written.contains(layout.id)) return;
    record.damaged = true;
    pool_.segments().Put(std::move(record));
    writer_->Commit({.sweep = false});
  };
  return segment::Repair(pool_.context(), std::move(jobs), {on_failure, on_loss});
}

void Repairer::RunGroup(std::vector<Work>& group, const Inventory& inventory) {
  std::vector<segment::RepairJob> jobs;
  jobs.reserve(group.size());
  for (const Work& work : group) jobs.push_back(FirstJob(work, inventory));
  std::vector<segment::RepairResult> results = Repair(std::exchange(jobs, {}));

  std::vector<Work*> again;
  for (size_t i = 0; i < group.size(); ++i) {
    Work& work = group[i];
    work.result = std::move(results[i]);
    if (writer_ == nullptr || inventory.CountExisting(work.record) < work.record.layout.k) {
      continue;
    }
    std::vector<segment::Target> targets = FurtherTargets(work);
    if (targets.empty()) continue;
    jobs.push_back({pool_.OpenShards(work.record), std::move(targets)});
    again.push_back(&work);
  }
  results = Repair(std::move(jobs));
  for (size_t i = 0; i < again.size(); ++i) {
    segment::RepairResult& result = again[i]->result;
    result.targets.insert(result.targets.end(), results[i].targets.begin(),
                          results[i].targets.end());
    if (!results[i].lost.empty()) result.lost = std::move(results[i].lost);
  }
  for (Work& work : group) Record(work, inventory);
}

void Repairer::AddFault(const Disk& disk, Fault fault, bool unreadable) {
  ErrorCounts& errors = pool_.root().Find(*disk.number)->errors;
  ++(unreadable ? errors.read : errors.checksum);
  fault.disk = disk.path;
  segment::AddFault(report_, std::move(fault));
}

void Repairer::Record(Work& work, const Inventory& inventory) {
  const Task& task = *work.task;
  const segment::RepairResult& result = work.result;
  SegmentRecord record = work.record;
  segment::Layout& layout = record.layout;
  bool sound = result.lost.empty();
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    const bool checked = task.thorough && pool_.DiskOf(record.shards[shard].disk).present;
    if (checked || WasWritten(result, shard)) record.shards[shard].flawed = false;
    sound = sound && (shard >= layout.k + task.lower_m || checked);
  }
  for (const segment::ShardFault& fault : result.faults) {
    const Disk& disk = pool_.DiskOf(record.shards[fault.shard].disk);
    const bool written = WasWritten(result, fault.shard);
    const bool absent = fault.kind == segment::FaultKind::kAbsent;
    if (!written && fault.repairable && !absent) record.shards[fault.shard].flawed = true;
    sound = sound && (written || fault.shard >= layout.k + task.lower_m);
    if (absent && !task.thorough) continue;
    Fault reported{disk.path, io::Join(kSegmentDirectory, ShardFileName(layout.id, fault.shard)),
                   fault.range, fault.cause, written && fault.repairable};
    if (absent) {
      segment::AddFault(report_, std::move(reported));
    } else {
      AddFault(disk, std::move(reported), fault.kind == segment::FaultKind::kUnreadable);
    }
  }
  losses_.Set(record.extent_id(), result.lost);
  if (writer_ == nullptr) return;

  for (const auto& [shard, disk] : task.writes) {
    const segment::Target* target = FindTarget(result, shard);
    if (target == nullptr || target->path != pool_.DiskOf(disk).ShardPath(layout.id, shard))
      continue;
    if (shard < record.shards.size() && record.shards[shard].disk == disk) {
      // A file that took its name may still fail the sync of its directory.
      if (!target->status.ok() && target->status.code != ECANCELED)
        record.shards[shard].flawed = true;
    } else if (target->status.ok() && shard <= record.shards.size()) {
      record.shards.resize(std::max<size_t>(record.shards.size(), shard + 1));
      record.shards[shard] = {disk};
    } else {
      writer_->SweepEverything();
    }
  }
  if (task.lower_m != 0 && sound) record.shards.resize(layout.k + task.lower_m);
  layout.m = static_cast<uint32_t>(record.shards.size()) - layout.k;
  moved_ = moved_ || !std::ranges::equal(record.shards, work.record.shards);

  if (!result.lost.empty() || inventory.CountExisting(work.record) < layout.k) {
    hopeless_.insert(record.extent_id());
  }

  // Do not mark the segment damaged when disks are only missing: it is readable again once they
  // return.
  if (inventory.CountExisting(work.record) >= layout.k) {
    const bool was_damaged = pool_.GetSegment(layout.id).damaged;
    const bool all_checked =
        task.thorough && std::ranges::all_of(record.shards, [&](const catalog::ShardPlace& place) {
          return pool_.DiskOf(place.disk).present;
        });
    record.damaged = !result.lost.empty();
    // The holes of an earlier repair may be in any shard that was not read now.
    for (ShardIndex shard = 0;
         was_damaged && !record.damaged && !all_checked && shard < record.shards.size(); ++shard) {
      const bool checked = task.thorough && pool_.DiskOf(record.shards[shard].disk).present;
      if (!checked && !WasWritten(result, shard)) record.shards[shard].flawed = true;
    }
  }
  pool_.segments().Put(std::move(record));
}

std::vector<SegmentRecord> Repairer::NameLosses() {
  std::set<SegmentId> hit;
  report_.losses.clear();
  losses_.Name(
      pool_.catalog(), [&](Loss loss) { report_.losses.push_back(std::move(loss)); }, hit);
  std::vector<SegmentRecord> exposed;
  if (writer_ == nullptr || (hopeless_.empty() && hit.empty())) return exposed;

  const Inventory inventory(pool_);
  hopeless_.insert(hit.begin(), hit.end());
  for (const SegmentId id : std::exchange(hopeless_, {})) {
    auto record = pool_.segments().FindByExtent(id);
    if (!record) continue;
    if (inventory.CountExisting(*record) >= record->layout.k) {
      record->damaged = hit.contains(id);
      // Only deleted data is lost, but the rest of its stripe has no parity that is of any use.
      if (!record->damaged) {
        for (catalog::ShardPlace& place : record->shards) place.flawed = true;
      }
      pool_.segments().Put(*record);
    }
    if (!hit.contains(id)) exposed.push_back(std::move(*record));
  }
  return exposed;
}

MaintenanceReport Repairer::Finish(const CommitOptions& options) {
  NameLosses();
  if (writer_ != nullptr) {
    writer_->SweepEverything();
    writer_->Commit(options);
    while (options.merge_all && writer_->root().merge) writer_->Commit(options);
    writer_->Finish();
    report_.freed_bytes = writer_->sweeper().freed_bytes();
  }
  report_.state = Assess(pool_).state;
  if (report_.state == PoolState::kHealthy && writer_ == nullptr && report_.fault_count != 0) {
    report_.state = PoolState::kDegraded;
  }
  if (!report_.losses.empty() && report_.state != PoolState::kUnavailable) {
    report_.state = PoolState::kDamaged;
  }
  if (const std::string absent = DescribeAbsent(pool_.survey()); !absent.empty()) {
    pool_.context().Warn("not usable: " + absent + ". " + AdviceOnAbsent(pool_.survey()));
  }
  report_.read_bytes = pool_.context().read_bytes();
  report_.written_bytes = pool_.context().written_bytes();
  return std::move(report_);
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
  for (const DiskStatus& disk : Assess(writer).disks) {
    if (disk.state != DiskState::kRebuilding || disk.absent_shards != 0) continue;
    for (catalog::Member& member : members) {
      if (catalog::ToString(member.id) == disk.id) member.rebuilding = false;
    }
  }
}

}  // namespace weft::pool
