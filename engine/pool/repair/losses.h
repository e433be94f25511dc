#pragma once

#include <map>
#include <set>
#include <vector>

#include "catalog/catalog.h"

namespace weft::pool {

// What cannot be read, by segment; and from that, by file.
class Losses {
 public:
  // `ranges` are in order, and take the place of earlier ones for the segment.
  void Set(segment::SegmentId id, std::vector<ByteRange> ranges);
  bool empty() const { return lost_.empty(); }

  // Reads the whole catalog, unless nothing is lost. Adds the segments where a file is hit.
  std::vector<Loss> Name(catalog::Catalog& catalog, std::set<segment::SegmentId>& hit) const;

 private:
  std::map<segment::SegmentId, std::vector<ByteRange>> lost_;
  size_t range_count_ = 0;
};

}  // namespace weft::pool
