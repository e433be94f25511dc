// Copies stored bytes into new segments, and has their files name those. It is for bytes that only
// one file of the present tree uses: any other would keep the old copy.
#pragma once

#include <span>

#include "pool/commit/packer.h"
#include "pool/repair/losses.h"

namespace weft::pool {

// Bytes of a file in the present tree.
struct OwnedExtent {
  catalog::InodeId inode{};
  FileExtent extent;
};

// Whether the present tree alone uses the origin, and no byte of it twice.
bool HasOneOwner(const catalog::Root& root, const catalog::Origin& origin);

// Moves the first of them, up to some megabytes, and returns how many. They end up in the order
// given. Files keep their content and their times. It does not commit, and none of the extents is
// in a segment that the packer has yet to flush. What cannot be read stays, and is added to
// `losses`.
size_t MoveExtents(PoolWriter& writer, Packer& packer, std::span<const OwnedExtent> extents,
                   Losses& losses);

}  // namespace weft::pool
