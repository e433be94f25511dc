#pragma once

#include <vector>

#include "pool/repair/repairer.h"

namespace weft::pool {

// What Repack writes for a segment: its live bytes, or all of it if a snapshot may hold it.
uint64_t RepackedBytes(OpenPool& pool, const SegmentRecord& record);

// Copies the live bytes of these segments into new ones at the pool's k+m, which lets them go. It
// commits after each segment's worth, so it needs no more free space than that. What cannot be read
// stays where it is, and is added to the repairer's losses.
void Repack(PoolWriter& writer, Repairer& repairer, std::string_view activity,
            std::vector<SegmentRecord> segments);

// Repacks the segments that the repairer could not repair, and whose files are all whole. Nothing
// else can give those files parity again.
void RepackExposed(PoolWriter& writer, Repairer& repairer);

}  // namespace weft::pool
