#include "pool/repair/repack.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "pool/commit/packer.h"
#include "pool/repair/mover.h"
#include "pool/repair/tidy_policy.h"
#include "pool/state/space_use.h"

namespace weft::pool {
namespace {

constexpr size_t kMaxSegmentsAtOnce = 4096;

// With room for fewer segments than the first, the next is chosen from as many as the second.
constexpr uint64_t kAmpleSegments = 8;
constexpr size_t kMaxChoices = 128;

constexpr io::Duration kWaitForReaders = std::chrono::seconds(60);
constexpr io::Duration kAskReadersAgain = std::chrono::seconds(1);

class Repacker {
 public:
  Repacker(Repairer& repairer, const PackOptions& packing)
      : writer_(repairer.writer()),
        context_(writer_.context()),
        pacer_(repairer.pacer()),
        mover_(writer_, repairer.losses()),
        packing_(packing) {
    NewPacker();
  }

  // Which to take next. Where space is short, it is the one that leaves the most: on unequal disks,
  // only those on the fullest make room for more.
  size_t Choose(std::span<const SegmentId> segments) {
    const segment::Geometry geometry = WritableGeometry(writer_);
    const SpaceMap space(writer_);
    const uint64_t capacity = space.Capacity(geometry, Reserve::kUse);
    if (capacity / kAmpleSegments >= space.FullSegmentBytes(geometry)) return 0;
    size_t best = 0;
    uint64_t most_left = 0;
    for (size_t i = 0; i < std::min(segments.size(), kMaxChoices); ++i) {
      const std::optional<SegmentRecord> found = writer_.segments().Find(segments[i]);
      if (!found) continue;
      const SegmentRecord& record = *found;
      const uint64_t bytes = RepackedBytes(record);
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

  // Empties the first of them, and as many more as go with it into one commit. Returns how many it
  // has dealt with. That is none if it has let go of the turn first.
  size_t Take(std::span<const SegmentId> segments, const SegmentFilter& wanted) {
    std::optional<SegmentRecord> first = writer_.segments().Find(segments[0]);
    if (first && wanted(*first) && mover_.WouldMeasure(*first)) {
      Commit();
      packer_.reset();
      pacer_.Aside([&] { mover_.MeasureAhead(segments); });
      NewPacker();
      first = writer_.segments().Find(segments[0]);
    }
    if (!first || !wanted(*first)) return 1;
    if (RepackedBytes(*first) > budget_bytes_ || packer_->CommitIsDue()) {
      // The limit on reading ends no segment early, or small ones would never merge.
      const bool sleepy = uncommitted_ && pacer_.OwesSleep();
      Commit();
      if (sleepy) Pause();
      if (sleepy || !MakeRoom(RepackedBytes(*first))) return 0;
    }
    std::vector<SegmentRecord> group;
    size_t count = 0;
    for (; count < std::min(segments.size(), kMaxSegmentsAtOnce); ++count) {
      std::optional<SegmentRecord> record = writer_.segments().Find(segments[count]);
      if (!record || !wanted(*record)) continue;
      const uint64_t bytes = RepackedBytes(*record);
      if (!group.empty() && (bytes > budget_bytes_ || mover_.WouldMeasure(*record))) break;
      budget_bytes_ -= std::min(budget_bytes_, bytes);
      group.push_back(std::move(*record));
    }
    return Empty(group) ? count : 0;
  }

  void Finish() {
    Commit();
    packer_.reset();
    pacer_.Pause();
  }

 private:
  bool Empty(std::span<const SegmentRecord> group) {
    uncommitted_ = true;
    const bool is_done = mover_.Empty(*packer_, group, [&] {
      if (writer_.ShouldYield()) return false;
      if (packer_->CommitIsDue()) packer_->Commit();
      return true;
    });
    if (!is_done || writer_.ShouldYield()) Pause();
    if (mover_.unplaced_bytes() == 0) return is_done;
    Commit();
    throw Error(ErrorCode::kNoSpace,
                fmt::format("rewriting a segment needs room for {} on {} disks; use `weft "
                            "add-disk`, or free some space{}",
                            DescribeLack(mover_.unplaced_bytes()), writer_.root().geometry.shards(),
                            DescribeHeldSpace(writer_)));
  }

  void NewPacker() {
    packer_.emplace(writer_, packing_);
    budget_bytes_ = 0;
  }

  void Commit() {
    if (std::exchange(uncommitted_, false)) packer_->Commit();
  }

  void Pause() {
    Finish();
    NewPacker();
  }

  // Sets how much may be written before the next commit. False if it has waited for readers.
  bool MakeRoom(uint64_t bytes) {
    const segment::Geometry geometry = WritableGeometry(writer_);
    const SpaceMap space(writer_);
    const uint64_t capacity = space.Capacity(geometry, Reserve::kUse);
    if (capacity >= bytes) {
      budget_bytes_ = std::min(capacity / 2, space.FullSegmentBytes(geometry));
      waited_ = {};
      return true;
    }
    const bool pinned = writer_.sweeper().pinned();
    if (!pinned) space.ThrowIfSick("there is no room to rewrite a segment");
    if (!pinned || waited_ >= kWaitForReaders) {
      throw Error(ErrorCode::kNoSpace,
                  fmt::format("rewriting a segment needs room for {} more; {}",
                              DescribeLack(bytes - capacity),
                              pinned ? "run this again when the pool's readers have finished"
                                     : "use `weft add-disk`, or free some space"));
    }
    context_.WarnOnce("readers", "waiting for readers that still use the space");
    packer_.reset();
    writer_.Commit();
    pacer_.Aside([&] {
      writer_.Unpin();
      context_.Sleep(kAskReadersAgain);
    });
    waited_ += kAskReadersAgain;
    writer_.Commit();
    NewPacker();
    return false;
  }

  PoolWriter& writer_;
  Context& context_;
  Pacer& pacer_;
  Mover mover_;
  PackOptions packing_;
  std::optional<Packer> packer_;  // For one turn.
  uint64_t budget_bytes_ = 0;
  bool uncommitted_ = false;
  io::Duration waited_{};
};

}  // namespace

uint64_t RepackedBytes(const SegmentRecord& record) {
  const catalog::Footprint used = record.footprint();
  return used.doubts == 0 ? used.used_bytes() : record.content_bytes();
}

Agenda ChooseToRepack(OpenPool& pool, const SegmentFilter& wanted) {
  uint64_t bytes = 0;
  Agenda agenda = RankSegments(pool, [&](const SegmentRecord& record) -> std::optional<double> {
    if (!wanted(record)) return std::nullopt;
    bytes += RepackedBytes(record);
    return Untidy::Of(record).used_share();
  });
  agenda.bytes = bytes;
  return agenda;
}

void Repack(Repairer& repairer, std::string_view activity, Agenda agenda,
            const SegmentFilter& wanted, const PackOptions& packing) {
  if (agenda.segments.empty()) return;
  PoolWriter& writer = repairer.writer();
  for (const SegmentId id : agenda.segments) repairer.losses().Set(id, {});
  Repacker repacker(repairer, packing);
  writer.context().Begin(activity, agenda.bytes);
  for (std::span<SegmentId> rest = agenda.segments; !rest.empty();) {
    if (rest.size() != agenda.segments.size() && repairer.pacer().IsOutOfTime()) {
      repairer.report().finished = false;
      break;
    }
    std::swap(rest[0], rest[repacker.Choose(rest)]);
    rest = rest.subspan(repacker.Take(rest, wanted));
  }
  repacker.Finish();
}

void RepackExposed(Repairer& repairer) {
  PoolWriter& writer = repairer.writer();
  Agenda exposed = repairer.ReviewLosses();
  if (exposed.segments.empty() || writer.store().is_locked()) return;
  const segment::Geometry geometry = writer.root().geometry;
  uint64_t largest = 0;
  exposed.bytes = 0;
  for (const SegmentId id : exposed.segments) {
    const std::optional<SegmentRecord> record = writer.segments().Find(id);
    const uint64_t bytes = record ? RepackedBytes(*record) : 0;
    largest = std::max(largest, bytes);
    exposed.bytes += bytes;
  }
  if (writer.CountWritable() >= geometry.shards() &&
      SpaceMap(writer).Capacity(geometry, Reserve::kUse) >= largest) {
    return Repack(repairer, "rescuing", std::move(exposed),
                  [](const SegmentRecord&) { return true; });
  }
  writer.context().Warn(
      fmt::format("some files are whole, but lie beside lost data and have no protection; `weft "
                  "rebuild` stores them anew once {} disks have room",
                  geometry.shards()));
}

}  // namespace weft::pool
