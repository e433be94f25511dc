// Finds the bytes of a snapshot that need not travel, since clones share them.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "catalog/tree_diff.h"
#include "catalog/used_ranges.h"
#include "replica/message.h"

namespace weft::replica {

// It is told twice of the extents that have changed, in the same order: by Count, and then by
// Split. Its memory is bounded. Past the bound it warns, and clones travel as copies.
class SharedBytes {
 public:
  explicit SharedBytes(Context& context) : context_(context) {}

  void Count(const segment::Extent& stored);

  // Between the two.
  void LookIn(catalog::NamedTree& base);

  // Gives the parts in order, each with its holder. One that has none is taken to be sent.
  using Visitor =
      std::function<void(const catalog::FileExtent&, const std::optional<message::Holder>&)>;
  void Split(InodeId file, const catalog::FileExtent& extent, const Visitor& visit);

 private:
  // Bytes of an origin, and a file that has them.
  struct Held {
    uint32_t first = 0;
    uint32_t last = 0;
    uint64_t file : 63 = 0;
    uint64_t in_base : 1 = 0;
    uint64_t offset = 0;
  };

  struct Origin {
    catalog::RangeSet wanted;
    uint64_t counted_bytes = 0;
    bool is_uncounted = false;  // There was no room for `wanted`.
    bool repeats = false;       // Some of its bytes may be wanted twice.
    std::vector<Held> held;     // In order.
  };

  static void ForEachPart(const Origin& origin, const catalog::FileExtent& extent,
                          const Visitor& visit);
  void Hold(Origin& origin, const segment::Extent& stored, const message::Holder& holder);

  Context& context_;
  std::map<segment::SegmentId, Origin> origins_;
  size_t spans_ = 0;
  size_t holders_ = 0;
};

}  // namespace weft::replica
