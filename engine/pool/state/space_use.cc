#include "pool/state/space_use.h"

#include <fmt/format.h>

#include <map>

#include "catalog/used_ranges.h"
#include "pool/state/space.h"

namespace weft::pool {
namespace {

constexpr size_t kOriginsCountedAtOnce = 32768;

void CountSegment(const SegmentRecord& record, PoolStatus& status) {
  const segment::Layout& layout = record.layout;
  const catalog::Footprint used = record.footprint();
  const uint64_t tree_bytes = record.StoredShare(used.tree_bytes);
  const uint64_t held_bytes = record.StoredShare(used.held_bytes);
  status.data_bytes += tree_bytes;
  (used.tree_bytes == 0 ? status.snapshot_bytes : status.held_bytes) += held_bytes;
  const bool is_sparse = static_cast<double>(record.content_bytes() - used.used_bytes()) >=
                         kReclaimableShare * static_cast<double>(record.content_bytes());
  const uint64_t reclaimable = is_sparse ? record.unused_bytes() : 0;
  status.reclaimable_bytes += reclaimable;
  status.slack_bytes += layout.k * layout.shard_bytes() - tree_bytes - held_bytes - reclaimable;
  status.uncompressed_bytes += record.content_bytes();
  status.compressed_bytes += record.StoredShare(record.content_bytes());
  status.parity_bytes += layout.m * layout.shard_bytes();
}

// Segments whose records may be wrong about their usage.
class DoubtfulSegments {
 public:
  DoubtfulSegments(OpenPool& pool, PoolStatus& status) : pool_(pool), status_(status) {}

  void Add(const SegmentRecord& record) {
    records_.emplace(record.layout.id, record);
    for (catalog::Origin& origin : pool_.segments().OriginsOf(record)) {
      const bool may_be_let_go =
          origin.usage.held_bytes != 0 && pool_.root().unreviewed_snapshot != 0;
      if (origin.usage.doubtful || may_be_let_go) origins_.push_back(std::move(origin));
    }
    if (origins_.size() >= kOriginsCountedAtOnce) Count();
  }

  void Count() {
    const auto corrections = pool_.store().is_locked() || pool_.catalog().HasLostPages()
                                 ? std::vector<catalog::UsageCorrection>()
                                 : MeasureUsage(pool_.catalog(), origins_);
    for (size_t i = 0; i < corrections.size(); ++i) {
      const catalog::Origin& origin = origins_[i];
      const catalog::Usage& usage = corrections[i].measured;
      SegmentRecord& home = records_.at(origin.home);
      if (!origin.is_forwarded()) home.usage = usage;
      if (!origin.is_forwarded()) continue;
      (home.guest_footprint -= origin.footprint()) +=
          catalog::Footprint::Of(usage, origin.stored_bytes);
    }
    for (const auto& [id, record] : std::exchange(records_, {})) CountSegment(record, status_);
    origins_.clear();
  }

 private:
  OpenPool& pool_;
  PoolStatus& status_;
  std::map<SegmentId, SegmentRecord> records_;
  std::vector<catalog::Origin> origins_;
};

}  // namespace

void CountSpace(OpenPool& pool, PoolStatus& status) {
  DoubtfulSegments doubtful(pool, status);
  pool.segments().ForEach([&](const SegmentRecord& record) {
    const catalog::Footprint used = record.footprint();
    if (used.doubts != 0 || (used.held_bytes != 0 && pool.root().unreviewed_snapshot != 0)) {
      doubtful.Add(record);
    } else {
      CountSegment(record, status);
    }
  });
  doubtful.Count();
}

std::string DescribeHeldSpace(OpenPool& pool) {
  uint64_t held_bytes = 0;
  if (pool.root().snapshots != 0) {
    pool.segments().ForEach(
        [&](const SegmentRecord& record) { held_bytes += record.footprint().held_bytes; });
  }
  if (held_bytes == 0) return {};
  return fmt::format("; snapshots hold {} of deleted data, which `weft snapshot delete` lets go",
                     DescribeLack(held_bytes));
}

}  // namespace weft::pool
