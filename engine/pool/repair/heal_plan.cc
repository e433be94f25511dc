#include "pool/repair/heal_plan.h"

#include <algorithm>
#include <map>
#include <set>

namespace weft::pool {
namespace {

// Each takes the disks that only it can use first, and those that others could use last.
bool ChooseSources(std::span<const Patient> patients, Wave& wave, std::set<DiskNumber>& busy) {
  std::map<DiskNumber, size_t> takers;
  for (const Patient& patient : patients) {
    for (const ShardIndex shard : patient.sound) ++takers[patient.record.shards[shard].disk];
  }
  for (const Patient& patient : patients) {
    const auto disk_of = [&](ShardIndex shard) { return patient.record.shards[shard].disk; };
    std::vector<ShardIndex> read = patient.sound;
    std::erase_if(read, [&](ShardIndex shard) { return busy.contains(disk_of(shard)); });
    if (read.size() < patient.record.layout.k && patients.size() > 1) return false;
    std::ranges::stable_sort(read, {}, [&](ShardIndex shard) { return takers[disk_of(shard)]; });
    read.resize(std::min<size_t>(read.size(), patient.record.layout.k));
    Work& work = wave.emplace_back(Work{patient.record, {.moves_only_whole = true}});
    for (ShardIndex shard = 0; shard < patient.record.shards.size(); ++shard) {
      if (std::ranges::count(read, shard) == 0) work.task.shunned.push_back(shard);
    }
    for (const ShardIndex shard : read) busy.insert(disk_of(shard));
  }
  return true;
}

}  // namespace

std::optional<Wave> PlanSideBySide(std::span<const Patient> patients, SpaceMap& space) {
  Wave wave;
  std::set<DiskNumber> busy;
  if (!ChooseSources(patients, wave, busy)) return std::nullopt;
  SpaceMap left = space;
  for (size_t i = 0; i < patients.size(); ++i) {
    for (const ShardIndex shard : patients[i].moving) {
      SegmentRecord barred = patients[i].record;
      for (const DiskNumber disk : busy) barred.shards.push_back({disk});
      const std::optional<DiskNumber> target = left.PlaceShard(barred);
      if (!target && patients.size() > 1) return std::nullopt;
      if (!target) break;
      left.Charge(*target, static_cast<int64_t>(barred.layout.shard_bytes()));
      busy.insert(*target);
      wave[i].task.writes.emplace_back(shard, *target);
    }
  }
  space = std::move(left);
  return wave;
}

}  // namespace weft::pool
