// Cuts work on a file that is in very many pieces into steps, so that its memory is bounded.
#pragma once

#include "catalog/tree.h"
#include "context/context.h"

namespace weft::volume {

// The most extents that one operation should add or remove.
size_t ExtentsPerStep(const Limits& limits);

// The start and the end of a range, with no more than `most` extents. Each is all of the range if
// that has no more, and else has at least one.
ByteRange FirstStep(catalog::Tree& tree, const catalog::Inode& file, ByteRange range, size_t most);
ByteRange LastStep(catalog::Tree& tree, const catalog::Inode& file, ByteRange range, size_t most);

}  // namespace weft::volume
