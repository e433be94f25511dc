// The messages that turn one snapshot into another.
#pragma once

#include "catalog/snapshot_table.h"
#include "pool/state/open_pool.h"
#include "replica/link.h"

namespace weft::replica {

// All that comes between a Begin at `position` and the answer to its End. Throws kDataLoss at bytes
// that cannot be read.
void SendChanges(pool::OpenPool& pool, const catalog::SnapshotRecord& base,
                 const catalog::SnapshotRecord& target, catalog::ReplicaPosition position,
                 Link& link);

}  // namespace weft::replica
