// Empties segments, by copying what is used of them into new ones.
//
// An origin's used bytes are copied once and forwarded, so no tree changes, snapshots need no
// rewriting and clones stay shared. Only where an origin has one owner may its extents be moved
// instead. That is done if it is small, so that many small commits leave no forwarding records.
#pragma once

#include <functional>
#include <set>
#include <span>
#include <vector>

#include "catalog/used_ranges.h"
#include "pool/repair/extent_moves.h"

namespace weft::pool {

// It may last over several turns.
class Mover {
 public:
  // What cannot be read stays where it is, and is added to `losses`.
  Mover(PoolWriter& writer, Losses& losses);

  // Empty measures what it has to forward. The second does that beforehand for many of these
  // segments at once, which is quicker and needs no turn. The first says whether that is due.
  bool WouldMeasure(const SegmentRecord& record);
  void MeasureAhead(std::span<const SegmentId> segments);

  // They go with the packer's next commit. `go_on` is asked between pieces of work, and may commit.
  // Returns false if that has said no; commit before the next call then.
  bool Empty(Packer& packer, std::span<const SegmentRecord> segments,
             const std::function<bool()>& go_on);

  // The length of an origin that had to stay, since no disks had room for it in one piece.
  uint64_t unplaced_bytes() const { return unplaced_bytes_; }

 private:
  bool MovesExtents(const catalog::Origin& origin, bool is_damaged) const;
  std::vector<catalog::Origin> ToForward(const SegmentRecord& record);
  catalog::Measurement* FindMeasurement(SegmentId origin);
  bool Forward(Packer& packer, const catalog::Origin& origin, const std::vector<ByteRange>& ranges);
  bool MoveExtentsOf(Packer& packer, std::vector<SegmentId> origins,
                     const std::function<bool()>& go_on);

  PoolWriter& writer_;
  Losses& losses_;
  uint64_t full_bytes_;
  catalog::Measurements measured_;
  std::set<SegmentId> unforwarded_;  // It has tried.
  uint64_t unplaced_bytes_ = 0;
};

}  // namespace weft::pool
