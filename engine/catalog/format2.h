// The segments of format 2, as format 3 has them. Its file tree needs no translation.
#pragma once

#include <optional>

#include "catalog/forward_table.h"
#include "catalog/root.h"

namespace weft::catalog {

// Format 2 does not count what snapshots hold or files share, so that is estimated and doubtful.
SegmentRecord UpgradeSegment(const Root& root, SegmentRecord stored);

// It forwards only whole segments, with every byte at its offset. The first gives the home of one,
// and the second takes that home's record as it is stored.
std::optional<SegmentId> FindRecoded(const Stack& stack, SegmentId origin);
Origin RecodedOrigin(const Root& root, const SegmentRecord& stored);

}  // namespace weft::catalog
