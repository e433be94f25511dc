#pragma once

#include <functional>
#include <string_view>

#include "pool/commit/packer.h"
#include "pool/repair/repairer.h"

namespace weft::pool {

// The most that Repack writes for a segment.
uint64_t RepackedBytes(const SegmentRecord& record);

using SegmentFilter = std::function<bool(const SegmentRecord&)>;

// The emptiest come first: they free the most for the least room. It counts RepackedBytes.
Agenda ChooseToRepack(OpenPool& pool, const SegmentFilter& wanted);

// Copies the used bytes of these segments into new ones at the pool's k+m, which lets them go. It
// skips those that are no longer `wanted` when it reaches them, and stops when the time is up. It
// commits after each segment's worth, so it needs no more free space than that. What cannot be read
// stays where it is, and is added to the repairer's losses.
void Repack(Repairer& repairer, std::string_view activity, Agenda agenda,
            const SegmentFilter& wanted, const PackOptions& packing = {.reserve = Reserve::kUse});

// Repacks the segments that the repairer could not repair, and whose files are all whole. Nothing
// else can give those files parity again.
void RepackExposed(Repairer& repairer);

}  // namespace weft::pool
