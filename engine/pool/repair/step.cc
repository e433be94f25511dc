#include "pool/repair/step.h"

#include <algorithm>
#include <set>

namespace weft::pool {
namespace {

// For reading and for writing, each. Disks that are read and written at once reward a deep queue.
constexpr size_t kRebuildWindowBytes = size_t{96} << 20;

// A scrub only reads. This much leaves room within 128 MiB for the catalog of the largest pools.
constexpr size_t kScrubWindowBytes = size_t{72} << 20;

bool IsInPlace(const SegmentRecord& record, ShardIndex shard, DiskNumber disk) {
  return shard < record.shards.size() && record.shards[shard].disk == disk;
}

// A file that gives an I/O error is there, and is damaged. One out of reach is not.
bool IsThere(io::Status status) {
  return !status.absent() && !status.denied() && !status.unanswered();
}

segment::RepairJob JobFor(PoolWriter& writer, const Work& work) {
  const SegmentRecord& record = work.record;
  segment::RepairJob job{.thorough = work.task.thorough, .copy = !record.damaged};
  uint32_t m = 0;
  for (const auto& [shard, number] : work.task.writes) {
    const Disk& disk = writer.DiskOf(number);
    if (!writer.has_turn() || work.too_few_files || !disk.writable()) continue;
    const bool in_place = IsInPlace(record, shard, number);
    job.targets.push_back(in_place
                              ? segment::ShardOutput{shard, disk.ShardPath(record.layout.id, shard)}
                              : writer.NewShard({record.layout.id, shard, number}));
    job.copy =
        job.copy && !in_place && shard < record.shards.size() && !record.shards[shard].flawed;
    m = std::max(m + record.layout.k, shard + 1) - record.layout.k;
  }
  job.shards = writer.OpenShardFiles(record, m);
  for (const ShardIndex shard : work.task.shunned) (*job.shards)[shard].shunned = true;
  return job;
}

std::vector<segment::ShardOutput> FurtherTargets(OpenPool& pool, const Work& work) {
  std::vector<segment::ShardOutput> targets;
  const SegmentRecord& record = work.record;
  for (const segment::ShardFault& fault : work.result.faults) {
    const Disk& disk = pool.DiskOf(record.shards[fault.shard].disk);
    if (fault.repairable && disk.writable() &&
        std::ranges::count(work.result.targets, fault.shard, &segment::ShardOutput::shard) == 0 &&
        std::ranges::count(targets, fault.shard, &segment::ShardOutput::shard) == 0) {
      targets.push_back({fault.shard, disk.ShardPath(record.layout.id, fault.shard)});
    }
  }
  return targets;
}

std::vector<segment::RepairResult> RunJobs(PoolWriter& writer, const segment::JobSource& source) {
  std::set<SegmentId> written;
  const auto next = [&] {
    std::vector<segment::RepairJob> jobs = source();
    for (const segment::RepairJob& job : jobs) {
      if (!job.targets.empty()) written.insert(job.shards->layout().id);
    }
    return jobs;
  };
  const auto on_failure = [&](const segment::ShardOutput& target) {
    writer.Fail(target.path, target.status);
  };
  // A shard file with a hole in it looks like any other, so the catalog has to know first.
  const auto on_loss = [&](const segment::Layout& layout) {
    if (!written.contains(layout.id)) return;
    SegmentRecord record = writer.GetSegment(layout.id);
    if (std::exchange(record.damaged, true)) return;
    writer.segments().Put(std::move(record));
    writer.Commit({.sweep = false});
  };
  const auto on_progress = [&] { writer.job().Update(); };
  return segment::RepairFrom(writer.context(), next, {on_failure, on_loss, on_progress},
                             writer.has_turn() ? kRebuildWindowBytes : kScrubWindowBytes);
}

}  // namespace

bool HasTooFewFiles(OpenPool& pool, const SegmentRecord& record) {
  const auto stat = [&](const Disk& disk, ShardIndex shard) {
    return pool.files().Stat(disk.ShardPath(record.layout.id, shard), io::Links::kFollow).status;
  };
  uint32_t count = 0;
  for (ShardIndex shard = 0; shard < record.shards.size() && count < record.layout.k; ++shard) {
    const Disk& home = pool.DiskOf(record.shards[shard].disk);
    const auto is_on_spare = [&](const Disk& disk) {
      return IsFallback(pool.survey(), disk) && stat(disk, shard).ok();
    };
    if ((home.present && IsThere(stat(home, shard))) ||
        std::ranges::any_of(pool.disks(), is_on_spare)) {
      ++count;
    }
  }
  return count < record.layout.k;
}

std::vector<Work> RunTasks(PoolWriter& writer, const std::function<Wave()>& next) {
  std::vector<Work> step;
  std::vector<segment::RepairResult> results = RunJobs(writer, [&] {
    std::vector<segment::RepairJob> jobs;
    for (Work& work : next()) {
      if (!work.task.writes.empty() && !work.task.has_enough_files) {
        work.too_few_files = HasTooFewFiles(writer, work.record);
      }
      jobs.push_back(JobFor(writer, step.emplace_back(std::move(work))));
    }
    return jobs;
  });
  for (size_t i = 0; i < step.size(); ++i) {
    Work& work = step[i];
    work.result = std::move(results[i]);
    const auto present = std::ranges::count_if(work.record.shards, [&](catalog::ShardPlace place) {
      return writer.DiskOf(place.disk).present;
    });
    const bool in_doubt =
        !work.result.faults.empty() || !work.result.lost.empty() || present < work.record.layout.k;
    if (work.task.writes.empty() && in_doubt)
      work.too_few_files = HasTooFewFiles(writer, work.record);
  }
  return step;
}

void RepairFaults(PoolWriter& writer, std::vector<Work>& step) {
  std::vector<Work*> again;
  auto rest = step.begin();
  std::vector<segment::RepairResult> results =
      RunJobs(writer, [&]() -> std::vector<segment::RepairJob> {
        while (rest != step.end()) {
          Work& work = *rest++;
          std::vector<segment::ShardOutput> targets = FurtherTargets(writer, work);
          if (work.too_few_files || targets.empty()) continue;
          again.push_back(&work);
          Context& context = writer.context();
          context.SetTotal(context.progress().total_bytes + work.record.layout.length);
          return {{writer.OpenShardFiles(work.record), std::move(targets)}};
        }
        return {};
      });
  for (size_t i = 0; i < again.size(); ++i) {
    segment::RepairResult& result = again[i]->result;
    result.targets.insert(result.targets.end(), results[i].targets.begin(),
                          results[i].targets.end());
    if (!results[i].lost.empty()) result.lost = std::move(results[i].lost);
  }
}

Evidence EvidenceOf(OpenPool& pool, const Work& work) {
  const SegmentRecord& record = work.record;
  Evidence evidence{.lost = !work.result.lost.empty(),
                    .too_few_files = work.too_few_files,
                    .lower_m = work.task.lower_m};
  for (const catalog::ShardPlace& place : record.shards) {
    evidence.shards.push_back({.checked = work.task.thorough && pool.DiskOf(place.disk).present,
                               .written_to = place.disk});
  }
  for (const segment::ShardFault& fault : work.result.faults) {
    if (fault.out_of_reach) {
      evidence.shards[fault.shard].checked = false;
      continue;
    }
    const bool flaw = fault.repairable && fault.kind != segment::FaultKind::kAbsent;
    Finding& finding = evidence.shards[fault.shard].finding;
    finding = std::max(finding, flaw ? Finding::kFlaw : Finding::kUnrepairable);
  }
  for (const segment::ShardOutput& target : work.result.targets) {
    if (target.status.code == ECANCELED) continue;
    evidence.shards.resize(std::max<size_t>(evidence.shards.size(), target.shard + 1));
    ShardEvidence& shard = evidence.shards[target.shard];
    shard.writing = target.status.ok() ? Writing::kDone : Writing::kFailed;
    for (const auto& [index, disk] : work.task.writes) {
      if (index == target.shard &&
          pool.DiskOf(disk).ShardPath(record.layout.id, index) == target.path) {
        shard.written_to = disk;
      }
    }
    const bool stays = work.task.moves_only_whole && evidence.lost;
    if (stays && !IsInPlace(record, target.shard, shard.written_to))
      shard.writing = Writing::kNotTried;
  }
  return evidence;
}

}  // namespace weft::pool
