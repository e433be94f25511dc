#pragma once

#include <vector>

#include "pool/restorer.h"

namespace weft::pool {

// Copies the live bytes of these segments into new ones at the pool's k+m, which lets them go. It
// commits after each segment's worth, so it needs no more free space than that. What cannot be read
// stays where it is, and is added to the restorer's losses.
void Repack(Transaction& transaction, Restorer& restorer, std::string_view activity,
            std::vector<SegmentRecord> segments);

// Repacks the segments that the restorer could not repair, and whose files are all whole. Nothing
// else can give those files parity again.
void Rescue(Transaction& transaction, Restorer& restorer);

}  // namespace weft::pool
