// What an encrypted pool seals outside its tree's pages: the keys by which a root and a snapshot
// find their tables, which can be names, and a snapshot's own name. The plain parts that say which
// tables make up a tree are bound to the same box, so they cannot be changed either. A writer with
// no key changes none of this, and carries the boxes along.
#pragma once

#include "catalog/root.h"
#include "catalog/snapshot_table.h"

namespace weft::catalog {

void Seal(io::FileSystem& files, const seal::MasterKey& key, Root& root);
void Seal(io::FileSystem& files, const seal::MasterKey& key, SnapshotRecord& snapshot);

// Both throw Tampered.
void Unseal(const seal::MasterKey& key, Root& root);
void Unseal(const seal::MasterKey& key, SnapshotRecord& snapshot);

// For something whose checksum is right, and whose seal is not.
Error Tampered(std::string_view what);

}  // namespace weft::catalog
