// Which segments are worth copying: the one policy for `compact` and for a mount. It goes by the
// bytes that are used, whichever tree uses them. The cost stays in proportion to the gain: a mount
// merges a byte once for each eightfold growth, and moves it when at least as much is freed.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "catalog/segment_record.h"

namespace weft::pool {

enum class TidyLevel : uint8_t {
  kBusy,  // Requests keep coming. Only a backlog is worth delaying them.
  kIdle,
  kFull,      // A write has no room. Whatever frees some is worth it.
  kThorough,  // Somebody has asked for it.
};

struct Untidy {
  segment::SegmentId id{};
  uint64_t length = 0;
  uint64_t used_bytes = 0;

  static Untidy Of(const catalog::SegmentRecord& record) {
    return {record.layout.id, record.content_bytes(), record.footprint().used_bytes()};
  }

  uint64_t unused_bytes() const { return length - used_bytes; }
  double used_share() const {
    return static_cast<double>(used_bytes) / static_cast<double>(length);
  }
  bool operator==(const Untidy&) const = default;
};

struct TidyRule {
  // `full_bytes` is the length of a full segment.
  static TidyRule For(TidyLevel level, uint64_t full_bytes);

  bool IsSparse(const Untidy& segment) const;
  bool IsSmall(const Untidy& segment) const { return segment.length < small_bytes; }
  bool Takes(const Untidy& segment) const { return IsSparse(segment) || IsSmall(segment); }

  uint64_t full_bytes = 0;
  double unused_share = 0;        // A segment is sparse from this on.
  uint64_t worthwhile_bytes = 0;  // What the sparse ones have to free together.
  uint64_t small_bytes = 0;
  size_t least_merged = 0;  // How many small ones it waits for. With more than 2, of a like size.
};

// The segments to empty in one step, with at most `room_bytes` used in them. May be none.
std::vector<Untidy> ChooseUntidy(std::vector<Untidy> segments, const TidyRule& rule,
                                 uint64_t room_bytes);

}  // namespace weft::pool
