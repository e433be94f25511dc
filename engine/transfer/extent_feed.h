#pragma once

#include <optional>
#include <vector>

#include "catalog/tree.h"
#include "segment/range_reader.h"

namespace weft::transfer {

// Tells a reader of one file's extents, a bounded number at a time.
class ExtentFeed {
 public:
  // It tells of the first ones at once.
  ExtentFeed(catalog::Tree& tree, const catalog::Inode& file, ByteRange range,
             segment::RangeReader& reader);

  // Whether the reader has been told of all. Until then, it must be told of nothing else.
  bool is_complete() const { return untold_.length == 0; }

  // As Delivery::next_part.
  std::optional<ByteRange> NextPart();

  // Takes what it has been told of out of the reader.
  void Discard();

 private:
  void Tell();

  catalog::Tree& tree_;
  const catalog::Inode& file_;
  segment::RangeReader& reader_;
  ByteRange untold_;
  std::vector<ByteRange> told_;
  size_t next_ = 0;
};

}  // namespace weft::transfer
