#include "catalog/used_ranges.h"

#include <algorithm>
#include <utility>

namespace weft::catalog {
namespace {

constexpr size_t kOccupantsAtOnce = 65536;
constexpr size_t kExtentsPerCheck = 4096;

// Each may take 16 bytes, as vectors grow by doubling.
constexpr size_t kChangeBytesPerRange = 12;

// Sorts them, so that a file's extents are read once for all its occupant records.
bool VisitOccupants(InodeTree& whole, InodeTree& newer, std::span<const SegmentId> origins,
                    std::vector<Occupant> occupants,
                    const std::function<bool(InodeId, const FileExtent&)>& visit) {
  std::ranges::sort(occupants, {},
                    [](const Occupant& one) { return std::pair(one.inode, one.span.offset); });
  bool goes_on = true;
  std::optional<Inode> file;
  for (auto next = occupants.begin(); goes_on && next != occupants.end();) {
    if (!file || file->id != next->inode) file = whole.Get(next->inode);
    ByteRange span = next->span;
    for (; next != occupants.end() && next->inode == file->id && next->span.offset <= span.end();
         ++next) {
      span.length = std::max(span.end(), next->span.end()) - span.offset;
    }
    newer.ForEachWholeExtent(*file, span, [&](const FileExtent& extent) {
      if (!std::ranges::binary_search(origins, extent.stored.segment)) return true;
      return goes_on = visit(file->id, extent);
    });
  }
  return goes_on;
}

// Gathers ranges, and gives up the last of its origins when they take too much memory.
class Gatherer {
 public:
  Gatherer(Catalog& catalog, std::span<const Origin> origins,
           const std::function<bool()>& interrupted)
      : context_(catalog.store().context()), origins_(origins), interrupted_(interrupted) {
    for (const Origin& origin : origins) {
      found_[origin.id] = {.recorded = origin.usage,
                           .deleted_snapshots = catalog.root().deleted_snapshots};
    }
  }

  // False if it has been interrupted.
  bool Add(const Stack& tree, const Runs& earlier) {
    if (sorted_.size() != found_.size()) {
      sorted_.clear();
      for (const auto& entry : found_) sorted_.push_back(entry.first);
    }
    bool goes_on = MayGoOn();
    ForEachExtentIn(tree, sorted_, earlier, [&](InodeId, const FileExtent& extent) {
      Add(extent.stored);
      if (++extents_ % kExtentsPerCheck == 0) goes_on = MayGoOn();
      return goes_on;
    });
    return goes_on;
  }

  Measurements& found() { return found_; }

 private:
  bool MayGoOn() {
    context_.CheckCancelled();
    return !interrupted_ || !interrupted_();
  }

  void Shrink() {
    ranges_ = 0;
    size_t kept = 0;
    for (; kept < origins_.size() && (kept == 0 || ranges_ <= most_ranges_ / 2); ++kept) {
      ranges_ += found_.at(origins_[kept].id).used.size();
    }
    for (const Origin& origin : origins_.subspan(kept)) found_.erase(origin.id);
    origins_ = origins_.first(kept);
  }

  void Add(const Extent& stored) {
    const auto found = found_.find(stored.segment);
    if (found == found_.end()) return;
    RequireDecoded(stored.range.end() <= kMaxSegmentBytes);
    RangeSet& used = found->second.used;
    ranges_ -= used.size();
    used.Add(stored.range);
    ranges_ += used.size();
    if (ranges_ > most_ranges_ && origins_.size() > 1) Shrink();
  }

  Context& context_;
  std::span<const Origin> origins_;
  const std::function<bool()>& interrupted_;
  Measurements found_;
  std::vector<SegmentId> sorted_;
  uint64_t extents_ = 0;
  size_t ranges_ = 0;
  const size_t most_ranges_ = context_.limits().change_bytes / kChangeBytesPerRange;
};

}  // namespace

void RangeSet::Add(ByteRange range) {
  const Span span{static_cast<uint32_t>(range.offset), static_cast<uint32_t>(range.end() - 1)};
  if (!spans_.empty() && span.first >= spans_.back().first &&
      span.first <= uint64_t{spans_.back().last} + 1) {
    spans_.back().last = std::max(spans_.back().last, span.last);
    return;
  }
  spans_.push_back(span);
  if (spans_.size() >= 2 * joined_ + 16) Join();
}

void RangeSet::Join() {
  std::ranges::sort(spans_, {}, &Span::first);
  joined_ = 0;
  for (const Span span : spans_) {
    if (joined_ != 0 && span.first <= uint64_t{spans_[joined_ - 1].last} + 1) {
      spans_[joined_ - 1].last = std::max(spans_[joined_ - 1].last, span.last);
    } else {
      spans_[joined_++] = span;
    }
  }
  spans_.resize(joined_);
}

std::vector<ByteRange> RangeSet::Ranges() {
  Join();
  std::vector<ByteRange> ranges;
  ranges.reserve(spans_.size());
  for (const Span span : spans_)
    ranges.push_back({span.first, uint64_t{span.last} + 1 - span.first});
  return ranges;
}

bool RangeSet::Meets(ByteRange range) {
  if (joined_ != spans_.size()) Join();
  const auto next = std::partition_point(
      spans_.begin(), spans_.end(), [&](const Span& span) { return span.last < range.offset; });
  return next != spans_.end() && next->first < range.end();
}

uint64_t RangeSet::CountBytes() {
  uint64_t bytes = 0;
  for (const ByteRange& range : Ranges()) bytes += range.length;
  return bytes;
}

// A new extent is a new record, or part of one, and so is its occupant record. Neither can be in a
// run that the earlier tree has too.
void ForEachExtentIn(const Stack& tree, std::span<const SegmentId> origins, const Runs& earlier,
                     const std::function<bool(InodeId, const FileExtent&)>& visit) {
  Stack differing(tree.store(),
                  {std::ranges::mismatch(tree.runs(), earlier).in1, tree.runs().end()});
  differing.Load(tree.uncommitted());
  InodeTree whole(tree);
  InodeTree newer(differing);
  std::vector<Occupant> occupants;
  bool goes_on = true;
  newer.ForEachOccupantOf(origins, [&](const Occupant& occupant) {
    occupants.push_back(occupant);
    if (occupants.size() < kOccupantsAtOnce) return true;
    return goes_on = VisitOccupants(whole, newer, origins, std::exchange(occupants, {}), visit);
  });
  if (goes_on) VisitOccupants(whole, newer, origins, std::move(occupants), visit);
}

UsageCorrection Measurement::Correction(SegmentId origin) {
  Usage usage = recorded;
  usage.repeated_bytes = usage.live_bytes - std::min(usage.live_bytes, tree_bytes);
  usage.held_bytes = used.CountBytes() - tree_bytes;
  usage.doubtful = false;
  return {origin, usage, recorded, deleted_snapshots};
}

Measurements Measure(Catalog& catalog, std::span<const Origin> origins,
                     const std::function<bool()>& interrupted) {
  Gatherer gatherer(catalog, origins, interrupted);
  bool goes_on = gatherer.Add(catalog.tree_stack(), {});
  uint64_t oldest = UINT64_MAX;
  for (auto& [id, measurement] : gatherer.found()) {
    measurement.tree_bytes = measurement.used.CountBytes();
    oldest = std::min(oldest, measurement.recorded.born);
  }
  Runs earlier;
  const auto add = [&](const SnapshotRecord& snapshot) {
    goes_on = goes_on && gatherer.Add(Stack(catalog.store(), snapshot.runs), earlier);
    earlier = snapshot.predates_mend ? Runs() : snapshot.runs;
    return goes_on;
  };
  catalog.snapshots().ForEach(add, oldest);
  return goes_on ? std::move(gatherer.found()) : Measurements();
}

std::vector<UsageCorrection> MeasureUsage(Catalog& catalog, std::span<const Origin> origins,
                                          const std::function<bool()>& interrupted) {
  std::vector<UsageCorrection> corrections;
  try {
    for (size_t done = SIZE_MAX; done != 0 && !origins.empty(); origins = origins.subspan(done)) {
      Measurements measured = Measure(catalog, origins, interrupted);
      done = measured.size();
      for (const Origin& origin : origins.first(done)) {
        corrections.push_back(measured.at(origin.id).Correction(origin.id));
      }
    }
  } catch (const LostPage& lost) {
    catalog.store().context().WarnOnce(lost.what(), lost.what());
  }
  return corrections;
}

void UsageCorrection::ApplyTo(Catalog& catalog) const {
  SegmentTable& segments = catalog.segments();
  const std::optional<Origin> now = segments.FindOrigin(origin);
  if (!now || now->usage != recorded || catalog.root().deleted_snapshots != deleted_snapshots)
    return;
  if (!measured.is_used()) return segments.Reconsider(origin);
  if (measured != recorded) segments.SetUsage(*now, measured);
}

}  // namespace weft::catalog
