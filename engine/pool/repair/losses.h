#pragma once

#include <functional>
#include <set>
#include <vector>

#include "catalog/catalog.h"
#include "pool/repair/by_segment.h"

namespace weft::pool {

// What cannot be read, by segment; and from that, by file.
class Losses {
 public:
  // `ranges` are in order, and take the place of earlier ones for the segment.
  void Set(segment::SegmentId id, const std::vector<ByteRange>& ranges);

  // In any order, and beside the earlier ones.
  void Add(segment::SegmentId id, std::vector<ByteRange> ranges);
  bool empty() const { return lost_.empty(); }

  // Gives each name that is hit, in the present tree and then in each snapshot, and adds the
  // segments where one is. Its memory does not grow with their number. Without the key of an
  // encrypted pool it gives the segments instead, and takes each to be hit.
  void Name(catalog::Catalog& catalog, const std::function<void(Loss)>& visit,
            SegmentSet& hit) const;

  // Takes an extent that has been located.
  bool Hits(const segment::Extent& place) const;

 private:
  // A segment has at most 2^32 bytes.
  struct Hole {
    segment::SegmentId segment{};
    uint32_t first = 0;
    uint32_t last = 0;

    ByteRange range() const { return {first, uint64_t{last} + 1 - first}; }
  };

  void NameSegments(catalog::Catalog& catalog, const std::function<void(Loss)>& visit,
                    SegmentSet& hit) const;
  void ForEachTree(catalog::Catalog& catalog,
                   const std::function<void(catalog::Tree&, const std::string&)>& visit) const;
  std::vector<ByteRange> RangesOf(const catalog::SegmentTable& segments, catalog::Tree& tree,
                                  const catalog::Inode& file, ByteRange span,
                                  SegmentSet& hit) const;

  // False if there are too many.
  bool FindHitInodes(const catalog::SegmentTable& segments, catalog::Tree& tree,
                     std::set<catalog::InodeId>& inodes) const;

  BySegment<Hole> lost_;
};

}  // namespace weft::pool
