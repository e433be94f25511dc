#include "pool/membership.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/path.h"
#include "pool/new_disks.h"
#include "pool/operations.h"

namespace weft::pool {
namespace {

// Forgets which member a path stood for.
void Disown(Disk& disk) {
  disk.number.reset();
  disk.present = false;
}

}  // namespace

Disk& Admit(Transaction& transaction, const std::string& given, std::optional<DiskNumber> dead) {
  io::FileSystem& files = transaction.files();
  const std::string path = io::Absolute(files, given);
  std::vector<catalog::Member>& members = transaction.root().members;
  PoolFile& file = transaction.survey().file;
  Disk fresh = LabelNewDisk(files, file.id, path);
  fresh.number = dead.value_or(DiskNumber{
      static_cast<uint32_t>(std::ranges::max(members, {}, &catalog::Member::number).number) + 1});
  if (dead) {
    Disown(transaction.DiskOf(*dead));
    catalog::Member& member = *transaction.root().Find(*dead);
    member = {*dead, fresh.label->disk, path, true, {}, {}, member.used_bytes};
  } else {
    members.push_back({*fresh.number, fresh.label->disk, path});
  }

  Disk* place = transaction.FindDisk(path);
  if (place == nullptr || !place->listed) {
    file.disks.push_back(WrittenPath(files, file, given));
    place = &transaction.disks().emplace_back();
  } else {
    fresh.path = place->path;
    // Another member that is missing went by this path, and needs an entry of its own now.
    if (place->number) {
      transaction.disks().push_back({.path = transaction.root().Find(*place->number)->path,
                                     .listed = false,
                                     .number = place->number,
                                     .detail = "it is not in the pool file"});
    }
  }
  WritePoolFile(files, file);
  return *place = std::move(fresh);
}

std::vector<Task> PlanDrain(OpenPool& pool, const Disk& disk, std::optional<DiskNumber> preferred) {
  SpaceMap space(pool);
  std::vector<Task> tasks;
  uint64_t lacking_bytes = 0;
  pool.catalog().ForEachSegment([&](const SegmentRecord& record) {
    const auto place = std::ranges::find(record.shards, disk.number, &catalog::ShardPlace::disk);
    if (place == record.shards.end()) return;
    const uint64_t bytes = record.layout.shard_bytes();
    const bool as_preferred =
        preferred && !record.IsOn(*preferred) && space.Fits(*preferred, bytes, Reserve::kUse);
    const auto target = as_preferred ? preferred : space.PlaceShard(record);
    if (!target) {
      lacking_bytes += bytes;
      return;
    }
    space.Charge(*target, static_cast<int64_t>(bytes));
    tasks.push_back(
        {record.layout.id, {{static_cast<ShardIndex>(place - record.shards.begin()), *target}}});
  });
  if (lacking_bytes == 0) return tasks;
  throw Error(ErrorCode::kNoSpace,
              fmt::format("{} of the shards on {} have nowhere to go: each needs room on a "
                          "disk that holds no other shard of its segment. Nothing was moved; use "
                          "`weft add-disk`, or free some space",
                          DescribeLack(lacking_bytes), disk.path));
}

bool IsDrained(OpenPool& pool, const Disk& disk) {
  bool drained = true;
  pool.catalog().ForEachSegment(
      [&](const SegmentRecord& record) { drained = drained && !record.IsOn(*disk.number); });
  return drained;
}

void Retire(Transaction& transaction, Disk& disk) {
  std::erase_if(transaction.root().members,
                [&](const catalog::Member& member) { return member.number == disk.number; });
  transaction.SweepEverything();
  transaction.Commit();
  Disown(disk);
  Unlist(transaction, disk);
}

void Unlist(Transaction& transaction, Disk& disk) {
  io::FileSystem& files = transaction.files();
  const bool retired = IsLabelled(transaction.survey(), disk) && disk.write_failure.ok() &&
                       transaction.root().Find(disk.label->disk) == nullptr;
  if (retired && !Wipe(files, disk).ok()) {
    transaction.context().Warn(
        fmt::format("{} still holds files of the pool; keep them until it is healthy and its "
                    "readers have finished",
                    disk.path));
  }
  disk.label.reset();
  disk.history = {};
  transaction.PointStore();
  if (!std::exchange(disk.listed, false)) return;
  PoolFile& file = transaction.survey().file;
  const auto written = std::ranges::find_if(file.disks, [&](const std::string& path) {
    return DiskPath(files, file, path) == disk.path;
  });
  if (written != file.disks.end()) file.disks.erase(written);
  WritePoolFile(files, file);
}

MaintenanceReport AddDisks(Context& context, const std::string& pool_file,
                           const std::vector<std::string>& disks) {
  Transaction transaction(context, Lock(context, pool_file));
  transaction.RequireQuorum();
  std::vector<std::string> paths;
  for (const std::string& path : disks) {
    const Disk* known = transaction.FindDisk(path);
    if (known == nullptr || !known->number) {
      paths.push_back(path);
    } else if (!known->present) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{0} stands for a disk that is missing; if that is gone, run `weft "
                              "rebuild --replace {0} {0}`",
                              path));
    } else if (transaction.root().Find(*known->number)->used_bytes != 0) {
      throw Error(ErrorCode::kRefused, fmt::format("{} is a disk of this pool already", path));
    } else {
      // An interrupted run may have got this far.
      context.Warn(fmt::format("{} is in the pool already", path));
    }
  }
  if (transaction.root().members.size() + paths.size() > kMaxDisks) {
    throw Error(ErrorCode::kLimit, fmt::format("a pool has at most {} disks", kMaxDisks));
  }
  CheckNewDisks(context, transaction.survey(), paths);
  transaction.Prepare();
  for (const std::string& path : paths) Admit(transaction, path, std::nullopt);
  return Restorer(transaction, &transaction).Finish();
}

MaintenanceReport RemoveDisk(Context& context, const std::string& pool_file,
                             const std::string& disk) {
  Transaction transaction(context, Lock(context, pool_file));
  transaction.RequireQuorum();
  Disk* leaving = transaction.FindDisk(disk);
  if (leaving == nullptr) {
    throw Error(ErrorCode::kNotFound,
                fmt::format("{} is not a disk of this pool; `weft status` lists them", disk));
  }
  Restorer restorer(transaction, &transaction);
  if (!leaving->number) {
    transaction.Commit();  // An interrupted run may have left the removal on too few disks.
    Unlist(transaction, *leaving);
    return restorer.Finish();
  }
  const segment::Geometry& geometry = transaction.root().geometry;
  const size_t staying = transaction.root().members.size() - 1;
  const size_t writable = transaction.CountWritable() - (leaving->writable() ? 1 : 0);
  if (staying < geometry.shards()) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{}+{} needs {} disks, and {} would be left. Add one first, replace "
                            "this one with `weft rebuild --replace`, or lower k+m with `weft "
                            "restripe`",
                            geometry.k, geometry.m, geometry.shards(), staying));
  }
  if (!catalog::IsMajority(writable, staying)) {
    throw Error(ErrorCode::kUnavailable, fmt::format("too few disks would be left; not usable: {}",
                                                     DescribeAbsent(transaction.survey())));
  }
  const std::vector<Task> tasks = PlanDrain(transaction, *leaving, std::nullopt);
  transaction.Prepare();
  restorer.Run("draining", tasks);
  const bool drained = IsDrained(transaction, *leaving);
  if (drained) Retire(transaction, *leaving);
  MaintenanceReport report = restorer.Finish();
  if (drained) return report;
  const std::string stays =
      fmt::format("{} stays in the pool: some of its shards did not move", disk);
  if (report.losses.empty()) throw Error(ErrorCode::kIo, stays + "; run this again");
  context.Warn(stays);
  return report;
}

}  // namespace weft::pool
