#include "pool/commit/usage_review.h"

#include <algorithm>
#include <utility>

#include "catalog/used_ranges.h"

namespace weft::pool {
namespace {

// Each changed record takes about this much memory until the commit.
size_t OriginsPerCommit(OpenPool& pool) {
  constexpr size_t kBytesPerOrigin = 768;
  return std::max<size_t>(pool.context().limits().change_bytes / kBytesPerOrigin, 2);
}

}  // namespace

void HoldReview::Step(OpenPool& pool) {
  catalog::Root& root = pool.root();
  if (std::exchange(deleted_snapshots_, root.deleted_snapshots) != root.deleted_snapshots)
    from_ = {};
  size_t count = 0;
  bool is_done = true;
  pool.segments().Scan(std::exchange(from_, {}), [&](const SegmentRecord& record) {
    pool.context().CheckCancelled();
    if (record.usage.held_bytes == 0 && record.guest_footprint.held_bytes == 0) return true;
    if (count >= OriginsPerCommit(pool)) {
      from_ = record.layout.id;
      return is_done = false;
    }
    for (const catalog::Origin& origin : pool.segments().OriginsOf(record)) {
      if (origin.usage.held_bytes == 0 || origin.usage.born > root.unreviewed_snapshot) continue;
      pool.segments().ChangeOf(origin.id).lost_a_holder = true;
      ++count;
    }
    return true;
  });
  if (is_done) root.unreviewed_snapshot = 0;
}

void ReviewHolds(PoolWriter& writer) {
  for (HoldReview review; HoldReview::IsDue(writer.root());) {
    review.Step(writer);
    if (!HoldReview::IsDue(writer.root())) return;
    writer.Commit();
    if (writer.ShouldYield()) writer.Yield();
  }
}

std::vector<catalog::Origin> ListDoubtful(OpenPool& pool, std::optional<SegmentId>& from) {
  std::vector<catalog::Origin> origins;
  pool.segments().Scan(std::exchange(from, std::nullopt).value(), [&](const SegmentRecord& record) {
    if (record.footprint().doubts == 0) return true;
    if (origins.size() >= OriginsPerCommit(pool)) {
      from = record.layout.id;
      return false;
    }
    for (catalog::Origin& origin : pool.segments().OriginsOf(record)) {
      if (origin.usage.doubtful) origins.push_back(std::move(origin));
    }
    return true;
  });
  return origins;
}

void MeasureDoubtful(PoolWriter& writer) {
  for (std::optional from = SegmentId{}; from && !writer.catalog().HasLostPages();) {
    const std::vector<catalog::Origin> origins = ListDoubtful(writer, from);
    if (origins.empty()) return;
    writer.EndTurn();
    const std::vector<catalog::UsageCorrection> corrections =
        MeasureUsage(writer.catalog(), origins);
    writer.BeginTurn();
    writer.Prepare();
    for (const catalog::UsageCorrection& correction : corrections)
      correction.ApplyTo(writer.catalog());
    writer.Commit();
  }
}

}  // namespace weft::pool
