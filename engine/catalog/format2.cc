#include "catalog/format2.h"

#include <algorithm>

#include "catalog/keys.h"

namespace weft::catalog {
namespace {

Usage EstimateUsage(const Root& root, const SegmentRecord& stored) {
  Usage usage = stored.usage;
  const uint64_t tree_bytes = std::min(usage.live_bytes, stored.layout.length);
  usage.repeated_bytes = usage.live_bytes - tree_bytes;
  if (root.MayHold(usage) || tree_bytes == 0) usage.held_bytes = stored.layout.length - tree_bytes;
  usage.doubtful = root.snapshots != 0 || root.deleted_snapshots != 0;
  return usage;
}

}  // namespace

SegmentRecord UpgradeSegment(const Root& root, SegmentRecord stored) {
  stored.usage = EstimateUsage(root, stored);
  if (!std::exchange(stored.recoded_from, std::nullopt)) return stored;
  stored.guests = 1;
  stored.guest_footprint = Footprint::Of(stored.usage, stored.layout.length);
  stored.usage = {.born = stored.usage.born, .died = stored.usage.born + 1};
  return stored;
}

std::optional<SegmentId> FindRecoded(const Stack& stack, SegmentId origin) {
  const auto value = stack.Get(Key(KeyKind::kRecoded).Id(origin).text());
  if (!value) return std::nullopt;
  return SegmentId{base::ByteReader(base::AsBytes(*value)).Fixed<uint64_t>()};
}

Origin RecodedOrigin(const Root& root, const SegmentRecord& stored) {
  return {Decoded(stored.recoded_from), stored.layout.id, stored.layout.length,
          EstimateUsage(root, stored), stored.fields};
}

}  // namespace weft::catalog
