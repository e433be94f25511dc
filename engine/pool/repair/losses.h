#pragma once

#include <functional>
#include <set>
#include <vector>

#include "catalog/catalog.h"
#include "pool/repair/by_segment.h"

namespace weft::pool {

// What cannot be read, by segment; and from that, by file. Segments go by the id that extents have.
class Losses {
 public:
  // `ranges` are in order, and take the place of earlier ones for the segment.
  void Set(segment::SegmentId extent_id, const std::vector<ByteRange>& ranges);

  // In any order, and beside the earlier ones.
  void Add(segment::SegmentId extent_id, std::vector<ByteRange> ranges);
  bool empty() const { return lost_.empty(); }

  // Gives each name that is hit, in the present tree and then in each snapshot, and adds the
  // segments where one is. Its memory does not grow with their number.
  void Name(catalog::Catalog& catalog, const std::function<void(Loss)>& visit,
            SegmentSet& hit) const;

  // Whether any file is hit, one with no name too. Only in the current format.
  bool HitsAnyInode(catalog::Catalog& catalog) const;

 private:
  // A segment has at most 2^32 bytes.
  struct Hole {
    segment::SegmentId segment{};
    uint32_t first = 0;
    uint32_t last = 0;

    ByteRange range() const { return {first, uint64_t{last} + 1 - first}; }
  };

  void ForEachTree(catalog::Catalog& catalog,
                   const std::function<void(catalog::Tree&, const std::string&)>& visit) const;
  std::vector<ByteRange> RangesOf(catalog::Tree& tree, const catalog::Inode& file, ByteRange span,
                                  SegmentSet& hit) const;

  // False if there are more than `max_count`.
  bool FindHitInodes(catalog::Tree& tree, size_t max_count,
                     std::set<catalog::InodeId>& inodes) const;

  BySegment<Hole> lost_;
};

}  // namespace weft::pool
