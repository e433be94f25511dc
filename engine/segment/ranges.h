// Arithmetic on byte ranges.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "weft/reports.h"

namespace weft::segment {

// Empty if they do not meet.
inline ByteRange Intersect(ByteRange a, ByteRange b) {
  const uint64_t offset = std::max(a.offset, b.offset);
  return {offset, std::max(offset, std::min(a.end(), b.end())) - offset};
}

// `range` starts after the last one ends. Past `max_ranges` the last one grows, over the gap too.
inline void AppendRange(std::vector<ByteRange>& ranges, ByteRange range, size_t max_ranges = 4096) {
  if (range.length == 0) return;
  if (!ranges.empty() && (ranges.back().end() == range.offset || ranges.size() >= max_ranges)) {
    ranges.back().length = range.end() - ranges.back().offset;
  } else {
    ranges.push_back(range);
  }
}

// From the first to the last byte where two files differ, if they do.
inline std::optional<ByteRange> Difference(std::span<const uint8_t> a, std::span<const uint8_t> b) {
  const auto first = static_cast<size_t>(std::ranges::mismatch(a, b).in1 - a.begin());
  size_t end = std::max(a.size(), b.size());
  while (a.size() == b.size() && end > first && a[end - 1] == b[end - 1]) --end;
  if (first == end) return std::nullopt;
  return ByteRange{first, end - first};
}

}  // namespace weft::segment
