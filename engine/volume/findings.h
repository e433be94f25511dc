// What becomes of a bad block that a read of a live volume went around.
#pragma once

#include <set>
#include <string>

#include "volume/read_lane.h"

namespace weft::volume {

// Warns, unless a commit has since removed or moved the shard file. Returns whether
// RepairSegments can put it right. Shard files that are absent are left to `weft rebuild`.
bool ReportFinding(LiveVolume& volume, const Finding& finding);

// A writing command of its own, so that reads go on beside it. It checks every byte of these
// segments, counts what is wrong against its disk, and repairs it.
void RepairSegments(Context& context, const std::string& pool_file,
                    const std::set<segment::SegmentId>& segments);

}  // namespace weft::volume
