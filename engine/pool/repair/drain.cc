#include "pool/repair/drain.h"

#include <fmt/format.h>

#include <algorithm>

#include "pool/disks/own_mount.h"
#include "pool/repair/membership.h"
#include "pool/repair/operations.h"

namespace weft::pool {
namespace {

// Other writers use the disk only when they have no choice, so a second round is already rare.
constexpr int kMaxDrainRounds = 8;

void RequireStaying(OpenPool& pool, size_t staying) {
  const segment::Geometry& geometry = pool.root().geometry;
  if (staying >= geometry.shards()) return;
  throw Error(ErrorCode::kRefused,
              fmt::format("{}+{} needs {} disks, and {} would be left. Add one first, replace "
                          "this one with `weft rebuild --replace`, or lower k+m with `weft "
                          "restripe`",
                          geometry.k, geometry.m, geometry.shards(), staying));
}

}  // namespace

size_t CountStaying(OpenPool& pool) {
  const SpaceMap space(pool);
  const auto leaving = std::ranges::count_if(space.rooms(), &SpaceMap::Room::leaving);
  return pool.root().members.size() - static_cast<size_t>(leaving);
}

Drain::Drain(PoolWriter& writer, const Disk& disk, std::optional<catalog::DiskId> successor)
    : writer_(writer),
      id_(writer.root().Find(*disk.number)->id),
      path_(disk.path),
      successor_(successor),
      mark_(disk.present ? MarkLeaving(writer.files(), disk) : nullptr) {}

std::optional<Task> Drain::Plan(const SegmentRecord& record, SpaceMap& space) {
  const catalog::Member* leaving = writer_.root().Find(id_);
  if (leaving == nullptr) return std::nullopt;
  const auto place = std::ranges::find(record.shards, leaving->number, &catalog::ShardPlace::disk);
  if (place == record.shards.end()) return std::nullopt;
  const uint64_t bytes = record.layout.shard_bytes();
  const catalog::Member* successor = successor_ ? writer_.root().Find(*successor_) : nullptr;
  const bool as_preferred = successor != nullptr && !record.IsOn(successor->number) &&
                            space.Fits(successor->number, bytes, Reserve::kUse);
  const auto target = as_preferred ? successor->number : space.PlaceShard(record);
  if (!target) return std::nullopt;
  space.Charge(*target, static_cast<int64_t>(bytes));
  return Task{{{static_cast<ShardIndex>(place - record.shards.begin()), *target}}};
}

void Drain::CheckRoom() {
  const catalog::Member* leaving = writer_.root().Find(id_);
  if (leaving == nullptr) return;
  SpaceMap space(writer_);
  uint64_t lacking_bytes = 0;
  writer_.segments().ForEach([&](const SegmentRecord& record) {
    if (record.IsOn(leaving->number) && !Plan(record, space))
      lacking_bytes += record.layout.shard_bytes();
  });
  if (lacking_bytes == 0) return;
  space.ThrowIfSick(
      fmt::format("{} of the shards on {} have nowhere to go", DescribeLack(lacking_bytes), path_),
      leaving->number);
  throw Error(ErrorCode::kNoSpace,
              fmt::format("{} of the shards on {} have nowhere to go: each needs room on a "
                          "disk that holds no other shard of its segment. Nothing was moved; use "
                          "`weft add-disk`, or free some space",
                          DescribeLack(lacking_bytes), path_));
}

bool Drain::Run(Repairer& repairer) {
  SegmentSet tried;
  for (int round = 0;; ++round) {
    Disk* disk = FindMember(writer_, id_);
    if (disk == nullptr) return true;  // Another command has removed or replaced it.
    bool drained = true;
    const Agenda agenda =
        RankSegments(writer_, [&](const SegmentRecord& record) -> std::optional<double> {
          if (!record.IsOn(*disk->number)) return std::nullopt;
          drained = false;
          if (tried.Has(record.layout.id)) return std::nullopt;
          const auto sound = std::ranges::count_if(record.shards, [&](catalog::ShardPlace place) {
            return !place.flawed && writer_.DiskOf(place.disk).present;
          });
          return static_cast<double>(sound) - record.layout.k;
        });
    if (drained) {
      RequireStaying(writer_, writer_.root().members.size() - 1);
      Retire(writer_, *disk);
      return true;
    }
    if (agenda.segments.empty() || round == kMaxDrainRounds) return false;
    repairer.Run("draining", agenda, [&](const SegmentRecord& record, SpaceMap& space) {
      tried.Add(record.layout.id);
      return Plan(record, space);
    });
  }
}

MaintenanceReport RemoveDisk(Context& context, const std::string& pool_file,
                             const std::string& disk) {
  context.SetKeyUse(KeyUse::kIfAtHand);
  return RunWriter(context, pool_file, "remove-disk", [&](PoolWriter& writer) {
    RefusePoolFileInOwnMount(context.files(), writer.survey().file);
    writer.RequireQuorum();
    Disk* leaving = writer.FindDisk(disk);
    if (leaving == nullptr) {
      throw Error(ErrorCode::kNotFound,
                  fmt::format("{} is not a disk of this pool; `weft status` lists them", disk));
    }
    Repairer repairer(writer);
    if (!leaving->number) {
      writer.Commit();  // An interrupted run may have left the removal on too few disks.
      Unlist(writer, *leaving);
      return repairer.Finish();
    }
    const bool counted = leaving->writable() && IsLeaving(writer.files(), *leaving);
    RequireStaying(writer, CountStaying(writer) - (counted ? 0 : 1));
    const size_t writable = writer.CountWritable() - (leaving->writable() ? 1 : 0);
    if (!catalog::IsMajority(writable, writer.root().members.size() - 1)) {
      throw Error(ErrorCode::kUnavailable,
                  fmt::format("too few disks would be left; not usable: {}",
                              DescribeAbsent(writer.survey())));
    }
    const catalog::DiskId id = writer.root().Find(*leaving->number)->id;
    Drain drain(writer, *leaving);
    drain.CheckRoom();
    writer.Prepare();
    const bool drained = drain.Run(repairer);
    MaintenanceReport report = repairer.Finish();
    if (drained) return report;
    const std::string stays =
        fmt::format("{} stays in the pool: some of its shards did not move", disk);
    if (report.losses.empty()) {
      const catalog::Member* member = writer.root().Find(id);
      SpaceMap(writer).ThrowIfSick(
          stays, member == nullptr ? std::nullopt : std::optional(member->number));
      throw Error(ErrorCode::kIo, stays + "; run this again");
    }
    context.Warn(stays);
    return report;
  });
}

}  // namespace weft::pool
