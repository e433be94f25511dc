#include "pool/repair/repack.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "pool/commit/packer.h"
#include "pool/repair/mover.h"

namespace weft::pool {
namespace {

// Extents that are listed and moved at once.
constexpr size_t kMaxTenants = 16384;

// With room for fewer segments than the first, the next is chosen from as many as the second.
constexpr uint64_t kAmpleSegments = 8;
constexpr size_t kMaxChoices = 128;

constexpr io::Duration kWaitForReaders = std::chrono::seconds(60);

class Repacker {
 public:
  Repacker(PoolWriter& writer, Repairer& repairer)
      : writer_(writer),
        context_(writer.context()),
        repairer_(repairer),
        packer_(writer, {.reserve = Reserve::kUse}) {}

  // Which to take next. Where space is short, it is the one that leaves the most: on unequal disks,
  // only those on the fullest make room for more.
  size_t Choose(std::span<const SegmentRecord> segments) {
    const segment::Geometry& geometry = writer_.root().geometry;
    const SpaceMap space(writer_);
    const uint64_t capacity = space.Capacity(geometry, Reserve::kUse);
    if (capacity / kAmpleSegments >= space.FullSegmentBytes(geometry)) return 0;
    size_t best = 0;
    uint64_t most_left = 0;
    for (size_t i = 0; i < std::min(segments.size(), kMaxChoices); ++i) {
      const SegmentRecord& record = segments[i];
      const uint64_t bytes = RepackedBytes(writer_, record);
      if (bytes > capacity) continue;
      SpaceMap after = space;
      for (const catalog::ShardPlace& place : record.shards) {
        after.Charge(place.disk, -static_cast<int64_t>(record.layout.shard_bytes()));
      }
      const uint64_t left = after.Capacity(geometry, Reserve::kUse) - bytes;
      if (left <= most_left) continue;
      most_left = left;
      best = i;
    }
    return best;
  }

  void Take(const SegmentRecord& record) {
    const uint64_t bytes = RepackedBytes(writer_, record);
    if (bytes > budget_bytes_ || packer_.CommitIsDue()) {
      Commit();
      budget_bytes_ = MakeRoom(bytes);
    }
    budget_bytes_ -= std::min(budget_bytes_, bytes);
    uncommitted_ = true;
    if (writer_.catalog().snapshots().MayHold(record)) {
      return RecodeSegment(writer_, packer_, record, repairer_.losses());
    }
    repairer_.losses().Set(record.extent_id(), {});
    for (std::optional from = catalog::InodeId{}; from;) {
      MoveTenants(writer_, packer_,
                  ListTenants(writer_.tree(), record.extent_id(), from, kMaxTenants),
                  repairer_.losses());
      if (from && packer_.CommitIsDue()) packer_.Commit();
    }
  }

  void Commit() {
    if (std::exchange(uncommitted_, false)) packer_.Commit();
  }

 private:
  // Gives how much may be written before the next commit.
  uint64_t MakeRoom(uint64_t bytes) {
    const segment::Geometry& geometry = writer_.root().geometry;
    const io::Duration deadline = context_.files().Now() + kWaitForReaders;
    while (true) {
      const SpaceMap space(writer_);
      const uint64_t capacity = space.Capacity(geometry, Reserve::kUse);
      if (capacity >= bytes) {
        return std::min(capacity / 2, space.FullSegmentBytes(geometry));
      }
      const bool pinned = writer_.sweeper().pinned();
      if (!pinned || context_.files().Now() > deadline) {
        throw Error(ErrorCode::kNoSpace,
                    fmt::format("rewriting a segment needs room for {} more; {}",
                                DescribeLack(bytes - capacity),
                                pinned ? "run this again when the pool's readers have finished"
                                       : "use `weft add-disk`, or free some space"));
      }
      context_.WarnOnce("readers", "waiting for readers that still use the space");
      context_.Sleep(std::chrono::seconds(1));
      writer_.Commit();
    }
  }

  PoolWriter& writer_;
  Context& context_;
  Repairer& repairer_;
  Packer packer_;
  uint64_t budget_bytes_ = 0;
  bool uncommitted_ = false;
};

}  // namespace

uint64_t RepackedBytes(OpenPool& pool, const SegmentRecord& record) {
  return pool.catalog().snapshots().MayHold(record) ? record.layout.length : record.live_bytes;
}

void Repack(PoolWriter& writer, Repairer& repairer, std::string_view activity,
            std::vector<SegmentRecord> segments) {
  if (segments.empty()) return;
  // The emptiest go first: they free the most for the least room.
  std::ranges::stable_sort(segments, {}, [](const SegmentRecord& record) {
    return static_cast<double>(record.live_bytes) / static_cast<double>(record.layout.length);
  });
  uint64_t total_bytes = 0;
  for (const SegmentRecord& record : segments) total_bytes += RepackedBytes(writer, record);
  Repacker repacker(writer, repairer);
  writer.context().Begin(activity, total_bytes);
  for (std::span<SegmentRecord> rest = segments; !rest.empty(); rest = rest.subspan(1)) {
    std::swap(rest[0], rest[repacker.Choose(rest)]);
    repacker.Take(rest[0]);
  }
  repacker.Commit();
}

void RepackExposed(PoolWriter& writer, Repairer& repairer) {
  std::vector<SegmentRecord> exposed = repairer.NameLosses();
  if (exposed.empty()) return;
  const segment::Geometry geometry = writer.root().geometry;
  uint64_t largest = 0;
  for (const SegmentRecord& record : exposed)
    largest = std::max(largest, RepackedBytes(writer, record));
  if (writer.CountWritable() >= geometry.shards() &&
      SpaceMap(writer).Capacity(geometry, Reserve::kUse) >= largest) {
    return Repack(writer, repairer, "rescuing", std::move(exposed));
  }
  writer.context().Warn(
      fmt::format("some files are whole, but lie beside lost data and have no protection; `weft "
                  "rebuild` stores them anew once {} disks have room",
                  geometry.shards()));
}

}  // namespace weft::pool
