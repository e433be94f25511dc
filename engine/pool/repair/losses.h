#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "catalog/catalog.h"

namespace weft::pool {

// What cannot be read, by segment; and from that, by file. Segments go by the id that extents have.
class Losses {
 public:
  // `ranges` are in order, and take the place of earlier ones for the segment.
  void Set(segment::SegmentId extent_id, std::vector<ByteRange> ranges);

  // In any order, and beside the earlier ones.
  void Add(segment::SegmentId extent_id, std::vector<ByteRange> ranges);
  bool empty() const { return lost_.empty(); }

  // Gives each name that is hit, in the present tree and then in each snapshot, and adds the
  // segments where one is. Its memory does not grow with their number.
  void Name(catalog::Catalog& catalog, const std::function<void(Loss)>& visit,
            std::set<segment::SegmentId>& hit) const;

  // Whether any file is hit, one with no name too. Only in the current format.
  bool HitsAnyInode(catalog::Catalog& catalog) const;

 private:
  using Hit = std::set<segment::SegmentId>;

  void ForEachTree(catalog::Catalog& catalog,
                   const std::function<void(catalog::Tree&, const std::string&)>& visit) const;
  std::vector<ByteRange> RangesOf(catalog::Tree& tree, const catalog::Inode& file, ByteRange span,
                                  Hit& hit) const;

  // False if there are more than `max_count`.
  bool FindHitInodes(catalog::Tree& tree, size_t max_count,
                     std::set<catalog::InodeId>& inodes) const;

  std::map<segment::SegmentId, std::vector<ByteRange>> lost_;
  size_t range_count_ = 0;
};

}  // namespace weft::pool
