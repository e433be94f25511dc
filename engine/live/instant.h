#pragma once

#include <memory>
#include <vector>

#include "live/node_numbers.h"
#include "live/open_segment.h"
#include "pool/state/pool_reader.h"

namespace weft::live {

// All that a mount shows at one moment. It never changes, so a read needs no lock: each edit and
// each commit makes a new one. While it lives, no writer removes what its generation refers to.
struct Instant {
  std::shared_ptr<const pool::Generation> generation;
  uint64_t serial = 0;  // Rises with each generation that the mount moves to.
  NodeNumbers numbers;
  catalog::Draft draft;
  std::shared_ptr<const OpenSegments> segments;  // Those that the generation lacks. May be null.

  const pool::Survey& survey() const { return generation->survey; }
  const catalog::Root& root() const { return survey().root.value(); }

  const OpenSegment* FindSegment(segment::SegmentId id) const {
    for (size_t i = 0; segments && i < segments->size(); ++i) {
      if ((*segments)[i]->id() == id) return (*segments)[i].get();
    }
    return nullptr;
  }
};
using InstantRef = std::shared_ptr<const Instant>;

}  // namespace weft::live
