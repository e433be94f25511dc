// What the space that the shard files take is used for.
#pragma once

#include <string>

#include "pool/state/open_pool.h"
#include "weft/reports.h"

namespace weft::pool {

// A segment of which less than this is unused is not worth rewriting. The padding before large
// files stays well under it.
inline constexpr double kReclaimableShare = 1.0 / 64;

// Sets the figures of `status` that add up to what the disks hold. It measures what is doubtful.
void CountSpace(OpenPool& pool, PoolStatus& status);

// For a refusal in a full pool: "; snapshots hold 12 MiB ...", or nothing.
std::string DescribeHeldSpace(OpenPool& pool);

}  // namespace weft::pool
