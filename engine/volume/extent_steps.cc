#include "volume/extent_steps.h"

#include <algorithm>

namespace weft::volume {

size_t ExtentsPerStep(const Limits& limits) {
  // Each takes up to a third of this until the commit.
  constexpr size_t kBytesPerExtent = 1536;
  return std::max<size_t>(limits.change_bytes / kBytesPerExtent, 64);
}

ByteRange FirstStep(catalog::Tree& tree, const catalog::Inode& file, ByteRange range, size_t most) {
  if (!file.spilled) return range;
  uint64_t end = range.end();
  tree.ForEachExtent(file, range, [&](const catalog::FileExtent& extent) {
    if (most-- != 0) return true;
    end = extent.offset;
    return false;
  });
  return {range.offset, end - range.offset};
}

// Extents can only be listed forwards, so it tries ever longer ends of the range.
ByteRange LastStep(catalog::Tree& tree, const catalog::Inode& file, ByteRange range, size_t most) {
  if (FirstStep(tree, file, range, most) == range) return range;
  const auto end_of = [&](uint64_t bytes) { return ByteRange{range.end() - bytes, bytes}; };
  uint64_t fits = most;
  uint64_t too_long = range.length;
  while (too_long > 2 * fits || tree.Extents(file, end_of(fits)).empty()) {
    const uint64_t bytes = std::min(2 * fits, fits + (too_long - fits) / 2);
    (FirstStep(tree, file, end_of(bytes), most) == end_of(bytes) ? fits : too_long) = bytes;
  }
  // It starts where an extent ends, or a scan of what is left would go on through this step's
  // deletions.
  const std::vector<catalog::FileExtent> extents = tree.Extents(file, end_of(fits));
  return end_of(extents.size() < 2 ? fits : range.end() - extents.front().end());
}

}  // namespace weft::volume
