#include "pool/repair/losses.h"

#include <algorithm>

#include "segment/ranges.h"

namespace weft::pool {
namespace {

// Past this many, each further segment is taken as lost from its first lost byte to its last.
constexpr size_t kMaxLostRanges = size_t{1} << 20;

}  // namespace

void Losses::Set(segment::SegmentId id, std::vector<ByteRange> ranges) {
  lost_.erase(id);
  if (ranges.empty()) return;
  if (range_count_ > kMaxLostRanges) {
    ranges = {{ranges.front().offset, ranges.back().end() - ranges.front().offset}};
  }
  range_count_ += ranges.size();
  lost_[id] = std::move(ranges);
}

std::vector<Loss> Losses::Name(catalog::Catalog& catalog, std::set<segment::SegmentId>& hit) const {
  std::vector<Loss> losses;
  if (lost_.empty()) return losses;
  catalog::Walker walker = catalog.Walk("", true);
  while (auto record = walker.Next()) {
    Loss loss{std::move(record->entry.name)};
    uint64_t offset = 0;
    for (const segment::Extent& extent : record->extents) {
      const auto holes = lost_.find(extent.segment);
      if (holes != lost_.end()) {
        auto hole =
            std::ranges::upper_bound(holes->second, extent.range.offset, {}, &ByteRange::end);
        for (; hole != holes->second.end() && hole->offset < extent.range.end(); ++hole) {
          const ByteRange part = segment::Intersect(*hole, extent.range);
          segment::AppendRange(loss.ranges,
                               {offset + part.offset - extent.range.offset, part.length});
          hit.insert(extent.segment);
        }
      }
      offset += extent.range.length;
    }
    if (!loss.ranges.empty()) losses.push_back(std::move(loss));
  }
  return losses;
}

}  // namespace weft::pool
