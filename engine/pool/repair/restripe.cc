#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "pool/commit/packer.h"
#include "pool/commit/usage_review.h"
#include "pool/repair/drain.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"

namespace weft::pool {
namespace {

Error TooLittleSpace(const segment::Geometry& geometry, uint64_t lacking_bytes) {
  return {ErrorCode::kNoSpace,
          fmt::format("{}+{} needs room for about {} more; nothing was moved. Use `weft "
                      "add-disk`, or `weft compact` after removing files",
                      geometry.k, geometry.m, DescribeLack(lacking_bytes))};
}

// With the same k, only parity comes or goes. With another, the data is coded anew.
bool MustBeRewritten(OpenPool& pool, const SegmentRecord& record, const segment::Geometry& goal) {
  if (record.layout.k != goal.k) return true;
  // Parity cannot just be dropped while a shard that would stay is on a dead disk.
  return record.layout.m > goal.m &&
         std::ranges::any_of(
             std::span(record.shards).first(goal.shards()),
             [&](catalog::ShardPlace place) { return !pool.DiskOf(place.disk).writable(); });
}

// It has fewer writes than it should where there is no room.
std::optional<Task> PlanParity(SegmentRecord record, const segment::Geometry& goal,
                               SpaceMap& space) {
  const segment::Layout& layout = record.layout;
  if (layout.k != goal.k || layout.m == goal.m) return std::nullopt;
  if (layout.m > goal.m) return Task{.thorough = true, .lower_m = goal.m};
  Task task;
  for (ShardIndex shard = layout.shards(); shard < goal.shards(); ++shard) {
    const auto disk = space.PlaceShard(record);
    if (!disk) break;
    space.Charge(*disk, static_cast<int64_t>(layout.shard_bytes()));
    record.shards.push_back({*disk});
    task.writes.emplace_back(shard, *disk);
  }
  return task;
}

void CheckRoomToRestripe(OpenPool& pool, const segment::Geometry& goal) {
  SpaceMap space(pool);
  uint64_t lacking_bytes = 0;
  uint64_t largest = 0;
  uint64_t total = 0;
  std::map<DiskNumber, uint64_t> freed_bytes;
  pool.segments().ForEach([&](const SegmentRecord& record) {
    const segment::Layout& layout = record.layout;
    if (MustBeRewritten(pool, record, goal)) {
      largest = std::max(largest, RepackedBytes(record));
      total += RepackedBytes(record);
      for (const catalog::ShardPlace& place : record.shards)
        freed_bytes[place.disk] += layout.shard_bytes();
    } else if (layout.m < goal.m) {
      const size_t placed = PlanParity(record, goal, space).value_or(Task{}).writes.size();
      lacking_bytes += (goal.m - layout.m - placed) * layout.shard_bytes();
    }
  });
  if (lacking_bytes != 0) throw TooLittleSpace(goal, lacking_bytes);
  const uint64_t now = space.Capacity(goal, Reserve::kUse);
  if (now < largest) throw TooLittleSpace(goal, largest - now);
  for (const auto& [disk, bytes] : freed_bytes) space.Charge(disk, -static_cast<int64_t>(bytes));
  // The last old segment is still there while its successor is written.
  const uint64_t then = space.Capacity(goal, Reserve::kKeep);
  if (then < total) throw TooLittleSpace(goal, total - then);
}

// Moves shards from the fullest disks to the emptiest, while each move narrows the gap.
std::optional<Task> PlanBalance(SegmentRecord record, SpaceMap& space) {
  const auto bytes = static_cast<int64_t>(record.layout.shard_bytes());
  Task task;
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
  return task.writes.empty() ? std::nullopt : std::optional(std::move(task));
}

void Balance(Repairer& repairer) {
  SpaceMap space(repairer.writer());
  Agenda agenda;
  repairer.writer().segments().ForEach([&](const SegmentRecord& record) {
    if (PlanBalance(record, space)) agenda.Add(record);
  });
  repairer.Run("balancing", agenda, PlanBalance);
}

// Whatever others write meanwhile is at the goal already, since that is committed.
void Reach(Repairer& repairer, const segment::Geometry& goal) {
  PoolWriter& writer = repairer.writer();
  const auto check_goal = [&] {
    const segment::Geometry& now = writer.root().geometry;
    if (now == goal) return;
    throw Error(
        ErrorCode::kRefused,
        fmt::format("another restripe has changed the goal from {}+{} to {}+{}, and takes over",
                    goal.k, goal.m, now.k, now.m));
  };
  Agenda parity;
  writer.segments().ForEach([&](const SegmentRecord& record) {
    if (record.layout.m != goal.m && !MustBeRewritten(writer, record, goal)) parity.Add(record);
  });
  repairer.Run("restriping", parity, [&](const SegmentRecord& record, SpaceMap& space) {
    check_goal();
    return MustBeRewritten(writer, record, goal) ? std::nullopt : PlanParity(record, goal, space);
  });
  const auto wanted = [&](const SegmentRecord& record) {
    check_goal();
    return MustBeRewritten(writer, record, goal);
  };
  Repack(repairer, "restriping", ChooseToRepack(writer, wanted), wanted);
  if (repairer.losses().empty()) Balance(repairer);
  check_goal();
}

}  // namespace

MaintenanceReport Restripe(Context& context, const std::string& pool_file,
                           const RestripeOptions& options) {
  return RunWriter(context, pool_file, "restripe", [&](PoolWriter& writer) {
    const segment::Geometry before = writer.root().geometry;
    const segment::Geometry geometry = segment::CheckedGeometry(
        options.k.value_or(static_cast<int>(before.k)),
        options.m.value_or(static_cast<int>(before.m)), before.block_bytes);
    if (const size_t disks = CountStaying(writer); disks < geometry.shards()) {
      throw Error(
          ErrorCode::kRefused,
          fmt::format("{}+{} needs {} disks, and the pool has {}; add {} with `weft add-disk`",
                      geometry.k, geometry.m, geometry.shards(), disks, geometry.shards() - disks));
    }
    writer.RequireQuorum();
    RequireWritable(writer, geometry.shards());
    writer.Prepare();
    if (geometry.k != before.k) MeasureDoubtful(writer);
    try {
      CheckRoomToRestripe(writer, geometry);
    } catch (const Error&) {
      writer.Finish();
      throw;
    }
    // Committed first, so that a second run knows the goal without being told.
    writer.root().geometry = geometry;
    if (geometry != before) writer.Commit();

    Repairer repairer(writer);
    Reach(repairer, geometry);
    MaintenanceReport report = repairer.Finish();

    uint64_t left = 0;
    writer.segments().ForEach([&](const SegmentRecord& record) {
      left += record.layout.k != geometry.k || record.layout.m != geometry.m ? 1U : 0U;
    });
    if (left != 0 && report.losses.empty() && writer.root().geometry == geometry) {
      throw Error(ErrorCode::kIo,
                  fmt::format("{} segments are not yet at {}+{}; see `weft status`, then run this "
                              "again",
                              left, geometry.k, geometry.m));
    }
    return report;
  });
}

}  // namespace weft::pool
