#include <fmt/format.h>

#include <algorithm>

#include "pool/commit/packer.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"

namespace weft::pool {
namespace {

struct RestripePlan {
  std::vector<Task> tasks;               // With the same k, only parity comes or goes.
  std::vector<SegmentRecord> rewritten;  // With another, the data is coded anew.
};

Error TooLittleSpace(const segment::Geometry& geometry, uint64_t lacking_bytes) {
  return {ErrorCode::kNoSpace,
          fmt::format("{}+{} needs room for about {} more; nothing was moved. Use `weft "
                      "add-disk`, or `weft compact` after removing files",
                      geometry.k, geometry.m, DescribeLack(lacking_bytes))};
}

void CheckRoomToRewrite(OpenPool& pool, SpaceMap space, const segment::Geometry& geometry,
                        const std::vector<SegmentRecord>& segments) {
  uint64_t largest = 0;
  uint64_t total = 0;
  for (const SegmentRecord& record : segments) {
    largest = std::max(largest, RepackedBytes(pool, record));
    total += RepackedBytes(pool, record);
  }
  const uint64_t now = space.Capacity(geometry, Reserve::kUse);
  if (now < largest) throw TooLittleSpace(geometry, largest - now);
  for (const SegmentRecord& record : segments) {
    for (const catalog::ShardPlace& place : record.shards) {
      space.Charge(place.disk, -static_cast<int64_t>(record.layout.shard_bytes()));
    }
  }
  // The last old segment is still there while its successor is written.
  const uint64_t then = space.Capacity(geometry, Reserve::kKeep);
  if (then < total) throw TooLittleSpace(geometry, total - then);
}

RestripePlan PlanRestripe(OpenPool& pool, const segment::Geometry& geometry) {
  RestripePlan plan;
  SpaceMap space(pool);
  uint64_t lacking_bytes = 0;
  pool.segments().ForEach([&](SegmentRecord record) {
    const segment::Layout& layout = record.layout;
    // Parity cannot just be dropped while a shard that would stay is on a dead disk.
    const bool leans_on_dead =
        layout.k == geometry.k && layout.m > geometry.m &&
        std::ranges::any_of(
            std::span(record.shards).first(geometry.shards()),
            [&](catalog::ShardPlace place) { return !pool.DiskOf(place.disk).writable(); });
    if (layout.k != geometry.k || leans_on_dead) return plan.rewritten.push_back(std::move(record));
    if (layout.m > geometry.m) return plan.tasks.push_back({layout.id, {}, true, geometry.m});
    Task task{layout.id};
    for (ShardIndex shard = layout.shards(); shard < geometry.shards(); ++shard) {
      const auto disk = space.PlaceShard(record);
      if (!disk) {
        lacking_bytes += layout.shard_bytes();
        continue;
      }
      space.Charge(*disk, static_cast<int64_t>(layout.shard_bytes()));
      record.shards.push_back({*disk});
      task.writes.emplace_back(shard, *disk);
    }
    if (!task.writes.empty()) plan.tasks.push_back(std::move(task));
  });
  if (lacking_bytes != 0) throw TooLittleSpace(geometry, lacking_bytes);
  CheckRoomToRewrite(pool, std::move(space), geometry, plan.rewritten);
  return plan;
}

// Moves shards from the fullest disks to the emptiest, while each move narrows the gap.
std::vector<Task> PlanBalance(OpenPool& pool) {
  SpaceMap space(pool);
  std::vector<Task> tasks;
  pool.segments().ForEach([&](SegmentRecord record) {
    const auto bytes = static_cast<int64_t>(record.layout.shard_bytes());
    Task task{record.layout.id};
    std::vector<ShardIndex> movable;
    for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
      if (space.Find(record.shards[shard].disk) != nullptr) movable.push_back(shard);
    }
    const auto emptiness = [&](ShardIndex shard) {
      return space.Find(record.shards[shard].disk)->emptiness;
    };
    std::ranges::stable_sort(movable, {}, emptiness);
    for (const ShardIndex shard : movable) {
      const auto target = space.PlaceShard(record);
      if (!target || space.Find(*target)->emptiness - emptiness(shard) <= bytes + bytes / 4) break;
      space.Charge(*target, bytes);
      space.Charge(record.shards[shard].disk, -bytes);
      record.shards.push_back({*target});  // Neither its old disk nor its new one is chosen again.
      task.writes.emplace_back(shard, *target);
    }
    if (!task.writes.empty()) tasks.push_back(std::move(task));
  });
  return tasks;
}

}  // namespace

MaintenanceReport Restripe(Context& context, const std::string& pool_file,
                           const RestripeOptions& options) {
  PoolWriter writer(context, pool_file, "restripe");
  const segment::Geometry before = writer.root().geometry;
  const segment::Geometry geometry =
      segment::CheckedGeometry(options.k.value_or(static_cast<int>(before.k)),
                               options.m.value_or(static_cast<int>(before.m)), before.block_bytes);
  if (const size_t disks = writer.root().members.size(); disks < geometry.shards()) {
    throw Error(
        ErrorCode::kRefused,
        fmt::format("{}+{} needs {} disks, and the pool has {}; add {} with `weft add-disk`",
                    geometry.k, geometry.m, geometry.shards(), disks, geometry.shards() - disks));
  }
  writer.RequireQuorum();
  RequireWritable(writer, geometry.shards());
  writer.Prepare();
  RestripePlan plan;
  try {
    plan = PlanRestripe(writer, geometry);
  } catch (const Error&) {
    writer.Finish();
    throw;
  }
  // Committed first, so that a second run knows the goal without being told.
  writer.root().geometry = geometry;
  if (geometry != before) writer.Commit();

  Repairer repairer(writer, &writer);
  repairer.Run("restriping", plan.tasks);
  Repack(writer, repairer, "restriping", std::move(plan.rewritten));
  if (repairer.losses().empty()) repairer.Run("balancing", PlanBalance(writer));
  MaintenanceReport report = repairer.Finish();

  uint64_t left = 0;
  writer.segments().ForEach([&](const SegmentRecord& record) {
    left += record.layout.k != geometry.k || record.layout.m != geometry.m ? 1U : 0U;
  });
  if (left != 0 && report.losses.empty()) {
    throw Error(ErrorCode::kIo,
                fmt::format("{} segments are not yet at {}+{}; see `weft status`, then run this "
                            "again",
                            left, geometry.k, geometry.m));
  }
  return report;
}

}  // namespace weft::pool
