// Drops what a replica has of a snapshot that will never be whole.
#pragma once

#include "catalog/snapshot_table.h"
#include "pool/commit/pool_writer.h"

namespace weft::volume {

// Makes the present tree that of `base`, or empty for a blank record, and says so in the root. The
// writer is prepared, and has not changed a file since its last commit. It does not commit, and
// takes little memory whatever differs.
void RevertTo(pool::PoolWriter& writer, const catalog::SnapshotRecord& base);

}  // namespace weft::volume
