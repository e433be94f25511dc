#include "volume/unique_bytes.h"

#include <algorithm>
#include <vector>

#include "catalog/used_ranges.h"

namespace weft::volume {
namespace {

constexpr size_t kOriginsComparedAtOnce = 256;

using OriginRanges = std::map<segment::SegmentId, catalog::RangeSet>;

// Gives the bytes of all the ranges so far.
uint64_t AddTree(const catalog::Stack& tree, std::span<const segment::SegmentId> origins,
                 OriginRanges& ranges) {
  catalog::ForEachExtentIn(
      tree, origins, {}, [&](catalog::InodeId, const catalog::FileExtent& extent) {
        catalog::RequireDecoded(extent.stored.range.end() <= catalog::kMaxSegmentBytes);
        ranges[extent.stored.segment].Add(extent.stored.range);
        return true;
      });
  uint64_t bytes = 0;
  for (auto& [origin, used] : ranges) bytes += used.CountBytes();
  return bytes;
}

uint64_t CountOwnBytes(pool::OpenPool& pool, uint64_t generation,
                       std::span<const segment::SegmentId> origins) {
  pool.context().CheckCancelled();
  std::vector<catalog::Runs> trees;  // That snapshot, and the next.
  const auto take = [&](const catalog::SnapshotRecord& record) {
    trees.push_back(record.runs);
    return trees.size() < 2;
  };
  pool.catalog().snapshots().ForEach(take, generation);
  OriginRanges ranges;
  uint64_t shared = AddTree(pool.catalog().tree_stack(), origins, ranges);
  if (trees.size() == 2) shared = AddTree({pool.store(), trees[1]}, origins, ranges);
  return AddTree({pool.store(), trees.at(0)}, origins, ranges) - shared;
}

}  // namespace

std::map<uint64_t, uint64_t> CountUniqueBytes(pool::OpenPool& pool) {
  std::map<uint64_t, std::vector<segment::SegmentId>> held;  // By their oldest snapshot.
  pool.catalog().snapshots().ForEach([&](const catalog::SnapshotRecord& record) {
    return held.try_emplace(record.generation).second;
  });
  std::map<uint64_t, uint64_t> unique_bytes;
  if (held.empty()) return unique_bytes;
  try {
    pool.segments().ForEach([&](const pool::SegmentRecord& record) {
      if (record.footprint().held_bytes == 0 && record.footprint().doubts == 0) return;
      for (const catalog::Origin& origin : pool.segments().OriginsOf(record)) {
        const auto oldest = held.lower_bound(origin.usage.born);
        if (oldest == held.end() || (origin.usage.held_bytes == 0 && !origin.usage.doubtful))
          continue;
        oldest->second.push_back(origin.id);
      }
    });
    for (auto& [generation, origins] : held) {
      std::ranges::sort(origins);
      for (std::span<const segment::SegmentId> rest = origins; !rest.empty();) {
        const auto some = rest.first(std::min(rest.size(), kOriginsComparedAtOnce));
        unique_bytes[generation] += CountOwnBytes(pool, generation, some);
        rest = rest.subspan(some.size());
      }
    }
  } catch (const catalog::LostPage& lost) {
    pool.context().Warn(std::string("the sizes are incomplete: ") + lost.what());
  }
  return unique_bytes;
}

}  // namespace weft::volume
