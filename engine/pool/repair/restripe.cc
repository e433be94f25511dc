#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "pool/commit/packer.h"
#include "pool/commit/usage_review.h"
#include "pool/repair/drain.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"
#include "pool/state/absence.h"

namespace weft::pool {
namespace {

bool HasOtherCompression(OpenPool& pool, const SegmentRecord& record) {
  return (record.framing ? record.framing->level : 0) != pool.root().settings.compression_level;
}

// With the same k, only parity comes or goes. With another, the data is coded anew.
bool MustBeRewritten(OpenPool& pool, const SegmentRecord& record, const segment::Geometry& goal) {
  if (record.layout.k != goal.k || HasOtherCompression(pool, record)) return true;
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

RestripePlan PlanToReach(OpenPool& pool, const segment::Geometry& goal) {
  SpaceMap space(pool);
  RestripePlan plan{.k = static_cast<int>(goal.k),
                    .m = static_cast<int>(goal.m),
                    .free_bytes = space.Capacity(pool.root().geometry, Reserve::kKeep)};
  uint64_t largest = 0;
  uint64_t total = 0;
  std::map<DiskNumber, uint64_t> freed_bytes;
  pool.segments().ForEach([&](const SegmentRecord& record) {
    const segment::Layout& layout = record.layout;
    if (layout.k == goal.k && layout.m == goal.m && !HasOtherCompression(pool, record)) return;
    ++plan.segments;
    std::span<const catalog::ShardPlace> freed = record.shards;
    if (MustBeRewritten(pool, record, goal)) {
      largest = std::max(largest, RepackedBytes(record));
      const bool stays_compressed = pool.root().settings.compression_level != 0;
      total += stays_compressed ? record.StoredShare(RepackedBytes(record)) : RepackedBytes(record);
    } else if (layout.m < goal.m) {
      const size_t placed = PlanParity(record, goal, space).value_or(Task{}).writes.size();
      plan.lacking_bytes += (goal.m - layout.m - placed) * layout.shard_bytes();
      plan.read_bytes += layout.length;
      plan.written_bytes += (goal.m - layout.m) * layout.shard_bytes();
      freed = {};
    } else {
      plan.read_bytes += layout.shards() * layout.shard_bytes();
      freed = freed.subspan(goal.shards());
    }
    for (const catalog::ShardPlace& place : freed) freed_bytes[place.disk] += layout.shard_bytes();
  });
  plan.read_bytes += total;
  plan.written_bytes += total / goal.k * goal.shards();
  const auto less = [](uint64_t amount, uint64_t part) { return amount - std::min(amount, part); };
  const uint64_t now = space.Capacity(goal, Reserve::kUse);
  for (const auto& [disk, bytes] : freed_bytes) space.Charge(disk, -static_cast<int64_t>(bytes));
  // The last old segment is still there while its successor is written.
  const uint64_t then = space.Capacity(goal, Reserve::kKeep);
  if (plan.lacking_bytes == 0) plan.lacking_bytes = std::max(less(largest, now), less(total, then));
  plan.free_bytes_after = plan.lacking_bytes == 0 ? less(then, total) : 0;
  if (plan.lacking_bytes != 0) space.ThrowIfSick(fmt::format("{}+{} lacks room", goal.k, goal.m));
  return plan;
}

void CheckRoomToRestripe(OpenPool& pool, const segment::Geometry& goal) {
  RequireWritable(pool, goal.shards());
  const uint64_t lacking_bytes = PlanToReach(pool, goal).lacking_bytes;
  if (lacking_bytes == 0) return;
  throw Error(ErrorCode::kNoSpace,
              fmt::format("{}+{} needs room for about {} more; nothing was moved. Use `weft "
                          "add-disk`, or `weft compact` after removing files",
                          goal.k, goal.m, DescribeLack(lacking_bytes)));
}

segment::Geometry ChooseGoal(OpenPool& pool, const RestripeOptions& options) {
  const segment::Geometry& before = pool.root().geometry;
  const segment::Geometry goal =
      segment::CheckedGeometry(options.k.value_or(static_cast<int>(before.k)),
                               options.m.value_or(static_cast<int>(before.m)), before.block_bytes);
  const size_t disks = CountStaying(pool);
  if (disks >= goal.shards()) return goal;
  throw Error(ErrorCode::kRefused,
              fmt::format("{}+{} needs {} disks, and the pool has {}; add {} with `weft add-disk`",
                          goal.k, goal.m, goal.shards(), disks, goal.shards() - disks));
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
  Repack(repairer, "restriping", ChooseToRepack(writer, wanted), wanted,
         {.reserve = Reserve::kUse, .may_expand = true});
  if (repairer.losses().empty()) Balance(repairer);
  check_goal();
}

}  // namespace

RestripePlan PlanRestripe(Context& context, const std::string& pool_file,
                          const RestripeOptions& options) {
  PoolReader pool(context, PinCommitted(context, pool_file));
  for (const auto& [number, status] :
       FindSickDisks(context.files(), pool.survey(), [](const Disk&) { return false; })) {
    pool.DiskOf(number).write_failure = status;
    pool.DiskOf(number).detail = status.Message();
  }
  const segment::Geometry goal = ChooseGoal(pool, options);
  RequireWritable(pool, goal.shards());
  return PlanToReach(pool, goal);
}

MaintenanceReport Restripe(Context& context, const std::string& pool_file,
                           const RestripeOptions& options) {
  return RunWriter(context, pool_file, "restripe", [&](PoolWriter& writer) {
    const segment::Geometry before = writer.root().geometry;
    const segment::Geometry geometry = ChooseGoal(writer, options);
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
