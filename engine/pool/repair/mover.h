#pragma once

#include <span>
#include <vector>

#include "pool/commit/packer.h"
#include "pool/repair/losses.h"

namespace weft::pool {

// Bytes of a file in the present tree.
struct OwnedExtent {
  catalog::InodeId inode{};
  FileExtent extent;
};

// What lies in a segment, in the order of its bytes: that of the files from `from` on, until there
// are about `max_count`. Sets `from` to the next file, or to nothing.
std::vector<OwnedExtent> ListOwnedExtents(catalog::Tree& tree, SegmentId extent_id,
                                          std::optional<catalog::InodeId>& from, size_t max_count);

// Copies stored bytes into new segments. Files keep their content and their times. Neither commits.
// What cannot be read stays where it is, and is added to `losses`.

// In the order given. None of the extents is in a segment that the packer has yet to flush.
void MoveExtents(PoolWriter& writer, Packer& packer, std::span<const OwnedExtent> extents,
                 Losses& losses);

// Codes a whole segment anew with every byte at its offset, so that snapshots can go on using it.
void RecodeSegment(PoolWriter& writer, Packer& packer, const SegmentRecord& record, Losses& losses);

}  // namespace weft::pool
