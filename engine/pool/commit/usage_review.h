// Brings the figures of usage up to date, where a commit alone cannot.
#pragma once

#include <functional>
#include <vector>

#include "pool/commit/pool_writer.h"

namespace weft::pool {

// After snapshots have been deleted, it drops the origins that only they held, and marks the others
// that they may have held as doubtful.
class HoldReview {
 public:
  static bool IsDue(const catalog::Root& root) { return root.unreviewed_snapshot != 0; }

  // As much as one commit should take. It does not commit.
  void Step(OpenPool& pool);

 private:
  SegmentId from_{};
  uint64_t deleted_snapshots_ = 0;  // When it began.
};

// The whole review. The writer is prepared. It commits and yields on the way, but not at the end.
void ReviewHolds(PoolWriter& writer);

// The doubtful origins of the segments from `from` on, as many as are measured at once. Sets `from`
// to the next segment, or to nothing.
std::vector<catalog::Origin> ListDoubtful(OpenPool& pool, std::optional<SegmentId>& from);

// Measures them all without the turn, and commits what it finds. Everything has been committed.
void MeasureDoubtful(PoolWriter& writer);

}  // namespace weft::pool
