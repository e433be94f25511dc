// Which segments are worth copying. The cost of tidying stays in proportion to what it gains: a
// byte is merged once for each eightfold growth, and moved when at least as much is freed.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "segment/layout.h"

namespace weft::live {

enum class TidyLevel : uint8_t {
  kBusy,  // Requests keep coming. Only a backlog is worth delaying them.
  kIdle,
  kFull,  // A write has no room. Whatever frees some is worth it.
};

struct Untidy {
  segment::SegmentId id{};
  uint64_t length = 0;
  uint64_t live_bytes = 0;

  uint64_t dead_bytes() const { return live_bytes < length ? length - live_bytes : 0; }
  bool operator==(const Untidy&) const = default;
};

// Whether ChooseUntidy could ever take it. `full_bytes` is the length of a full segment.
bool IsUntidy(const Untidy& segment, uint64_t full_bytes);

// The segments to empty in one step, with at most `room_bytes` alive in them. May be none.
std::vector<Untidy> ChooseUntidy(std::vector<Untidy> segments, uint64_t full_bytes,
                                 uint64_t room_bytes, TidyLevel level);

}  // namespace weft::live
