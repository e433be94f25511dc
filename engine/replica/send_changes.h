// The messages that turn one snapshot into another.
#pragma once

#include <vector>

#include "catalog/snapshot_table.h"
#include "pool/state/open_pool.h"
#include "replica/link.h"

namespace weft::replica {

// From the Begin to the End. At bytes that cannot be read it throws kDataLoss, and adds them to
// `lost`. If it would need any that are there already, it throws before it sends anything.
void SendChanges(pool::OpenPool& pool, const catalog::SnapshotRecord& base,
                 const catalog::SnapshotRecord& target, const catalog::ReplicaProgress& progress,
                 Link& link, std::vector<segment::Extent>& lost);

}  // namespace weft::replica
