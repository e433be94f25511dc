#include "pool/repair/rebuilder.h"

#include <algorithm>

#include "pool/repair/repack.h"
#include "pool/state/inventory.h"

namespace weft::pool {
namespace {

void Relabel(PoolWriter& writer, const std::set<DiskNumber>& numbers) {
  writer.CheckDisksStayed();
  for (Disk& disk : writer.disks()) {
    if (!disk.writable() || !numbers.contains(*disk.number)) continue;
    const io::Status status = WriteLabels(writer.files(), disk.path, *disk.label);
    if (!status.ok()) writer.Fail(disk.path, status);
    disk.label_lost = disk.label_lost && !status.ok();
  }
}

// The shards that are flawed, absent or of the wrong length, on disks that can take them.
Task LookAtShards(OpenPool& pool, const SegmentRecord& record) {
  const segment::Layout& layout = record.layout;
  Task task;
  uint32_t seen = 0;
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    const Disk& disk = pool.DiskOf(record.shards[shard].disk);
    if (!disk.writable()) continue;
    const auto info = pool.files().Stat(disk.ShardPath(layout.id, shard), io::Links::kFollow);
    if (info.ok()) ++seen;
    if (record.shards[shard].flawed || !info.ok() || info.value.size != layout.shard_bytes()) {
      task.writes.emplace_back(shard, *disk.number);
    }
  }
  task.has_enough_files = seen >= layout.k;
  return task;
}

}  // namespace

std::set<DiskNumber> RenewSuspects(PoolWriter& writer, const std::set<const Disk*>& named) {
  std::set<DiskNumber> suspects;
  for (Disk& disk : writer.disks()) {
    if (!disk.writable() || (!disk.label_lost && !named.contains(&disk))) continue;
    suspects.insert(*disk.number);
    writer.table_copies().RewriteAll(disk);
  }
  if (!suspects.empty()) writer.Commit();
  return suspects;
}

void Rebuilder::RepairListed() {
  Agenda agenda;
  repairer_.pacer().Aside([&] {
    const Inventory inventory(writer_);
    agenda = RankSegments(writer_, [&](const SegmentRecord& record) -> std::optional<double> {
      if (inventory.CountExisting(record) < record.layout.k) return kMaxShards;
      bool wanted = IsSuspect(record);
      for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
        const catalog::ShardPlace& place = record.shards[shard];
        wanted = wanted || ((place.flawed || !inventory.Has(record, shard)) &&
                            writer_.DiskOf(place.disk).writable());
      }
      if (!wanted) return std::nullopt;
      return static_cast<double>(inventory.CountSound(record)) - record.layout.k;
    });
  });
  for (const SegmentId id : agenda.segments) visited_.Add(id);
  Run(agenda);
  if (!writer_.has_turn()) return;
  Relabel(writer_, suspects_);
  RepackExposed(repairer_);
}

void Rebuilder::RepairUnlisted() {
  const auto is_visited = [&](const SegmentRecord& record) {
    return visited_.Has(record.layout.id);
  };
  bool all_visited = true;
  writer_.segments().Scan(
      {}, [&](const SegmentRecord& record) { return all_visited = is_visited(record); });
  if (all_visited) return;
  if (writer_.has_turn()) writer_.Commit();
  Agenda agenda;
  repairer_.pacer().Aside([&] {
    agenda = RankSegments(writer_, [&](const SegmentRecord& record) -> std::optional<double> {
      const size_t wrong = is_visited(record) ? 0 : LookAtShards(writer_, record).writes.size();
      if (wrong == 0) return std::nullopt;
      return record.layout.m - static_cast<double>(wrong);
    });
  });
  suspects_.clear();
  Run(agenda);
  if (!agenda.segments.empty() && writer_.has_turn()) RepackExposed(repairer_);
}

bool Rebuilder::IsSuspect(const SegmentRecord& record) {
  return record.damaged || std::ranges::any_of(record.shards, [&](catalog::ShardPlace place) {
           return suspects_.contains(place.disk) && writer_.DiskOf(place.disk).writable();
         });
}

void Rebuilder::Run(const Agenda& agenda) {
  repairer_.Run("rebuilding", agenda, [&](const SegmentRecord& record, SpaceMap&) {
    Task task = LookAtShards(writer_, record);
    task.thorough = IsSuspect(record);
    const bool wanted = task.thorough || !task.writes.empty() || HasTooFewFiles(writer_, record);
    return wanted ? std::optional(std::move(task)) : std::nullopt;
  });
}

}  // namespace weft::pool
