// Where bytes have gone that extents name by a segment that no longer has them.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "catalog/segment_record.h"
#include "catalog/stack.h"

namespace weft::catalog {

// The segment that extents name: the one that their bytes were first written to. All of its bytes
// that are still used lie in one segment, its home. That is itself until it is forwarded, and it is
// then a guest there.
struct Origin {
  SegmentId id{};
  SegmentId home{};
  uint64_t stored_bytes = 0;
  Usage usage;
  Fields fields;  // Those of its first record.

  bool is_forwarded() const { return home != id; }
  Footprint footprint() const { return Footprint::Of(usage, stored_bytes); }
  bool operator==(const Origin&) const = default;
};

// A range of an origin, and its offset in the home. No extent lies in more than one.
struct MovedRange {
  ByteRange range;
  uint64_t home_offset = 0;
  bool operator==(const MovedRange&) const = default;
};

// The values of the records.
std::string Encode(const Origin& origin);
std::string Encode(std::span<const MovedRange> ranges);
std::optional<Origin> DecodeOrigin(SegmentId id, std::string_view value);
std::optional<std::vector<MovedRange>> DecodeMovedRanges(std::string_view value);

// The forwarding records in a stack. A record names a home that is no guest, so none leads to
// another.
class ForwardTable {
 public:
  explicit ForwardTable(Stack& stack) : stack_(stack) {}

  std::optional<Origin> Find(SegmentId id) const;
  void ForEach(const std::function<void(Origin)>& visit) const;
  void ForEachGuest(SegmentId home, const std::function<void(Origin)>& visit) const;

  // In order.
  std::vector<MovedRange> Ranges(const Origin& origin) const;

  // The offset in the home, if the range has been moved there.
  std::optional<uint64_t> Translate(SegmentId id, SegmentId home, ByteRange range) const;

  // `ranges` are in order. The second is for one that has been added, and keeps its home.
  void Add(const Origin& origin, std::span<const MovedRange> ranges);
  void Update(const Origin& origin);
  void Erase(const Origin& origin);

  // For when the stack has changed by other means.
  void DropCache() { cache_.clear(); }

 private:
  Stack& stack_;
  mutable std::map<std::pair<SegmentId, uint64_t>, std::vector<MovedRange>>
      cache_;  // By their end.
};

}  // namespace weft::catalog
