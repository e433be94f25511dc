// How each side finds out for itself whether two trees are the same.
#pragma once

#include <cstdint>

#include "catalog/tree_diff.h"
#include "context/context.h"

namespace weft::replica {

// An inode without what says how a pool stores it, or follows from other records.
catalog::Inode Portable(catalog::Inode inode);

// A tree's digest is the sum of a hash of each inode, attribute and name, and of each border
// between data and a hole. This gives what one inode adds to it from the older tree to the newer,
// so the cost of a comparison is that of the changes.
uint64_t DigestChange(catalog::TreeDiff& diff, const catalog::InodeDifference& inode);

// The same for all inodes. From no runs, it is the whole digest.
uint64_t DigestChange(catalog::TableStore& store, const catalog::Runs& before,
                      const catalog::Runs& after);

}  // namespace weft::replica
