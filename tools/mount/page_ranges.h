#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "weft/reports.h"

namespace weft::mount {

uint64_t PageBytes();

// A set of a file's pages, in bounded memory: it may come to hold more pages than were added.
class PageRanges {
 public:
  // Every page that the range touches.
  void Add(ByteRange range);

  // The pages that lie wholly inside the range.
  void Remove(ByteRange range);

  // The first run of pages that ends behind the offset.
  std::optional<ByteRange> Next(uint64_t offset) const;
  bool empty() const { return starts_.empty(); }

 private:
  std::map<uint64_t, uint64_t> starts_;  // Of each run, by its end. No two runs touch.
};

}  // namespace weft::mount
