// What becomes of a bad block that a read of a mount went around.
#pragma once

#include <string>

#include "live/read_ahead.h"

namespace weft::live {

// Warns, unless the shard file is not where `pool` has it: a commit may have removed or moved it.
// Returns whether RepairSegment can put it right. Absent shard files are left to `weft rebuild`.
bool ReportFinding(pool::OpenPool& pool, const Finding& finding);

// A writing command of its own. It checks every byte of the segment, counts what is wrong against
// its disk, and repairs it.
void RepairSegment(Context& context, const std::string& pool_file, segment::SegmentId id);

}  // namespace weft::live
