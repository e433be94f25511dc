#include "live/tidier.h"

#include <algorithm>

#include "catalog/used_ranges.h"
#include "io/disk_watch.h"
#include "pool/repair/mover.h"

namespace weft::live {
namespace {

using pool::TidyRule;
using pool::Untidy;

constexpr size_t kMaxKnownSegments = 65536;
constexpr size_t kMaxKnownWindows = 65536;
constexpr size_t kSegmentsScannedAtOnce = 4096;
constexpr size_t kOriginsMeasuredAtOnce = 1024;

// A window of a file is rewritten once it is in so many pieces. So a byte that is written causes
// 32 at most to be copied, even with writes of one page.
constexpr uint64_t kWindowBytes = uint64_t{4} << 20;
constexpr size_t kScatteredExtents = 64;

}  // namespace

void Tidier::NoteSegment(const pool::SegmentRecord& record) {
  if (full_bytes_ == 0)
    full_bytes_ = pool::SpaceMap(writer_).FullSegmentBytes(writer_.root().geometry);
  const Untidy segment = Untidy::Of(record);
  segments_.erase(segment.id);
  if (record.footprint().doubts != 0) doubtful_.insert(segment.id);
  if (record.damaged || stuck_.contains(segment.id) ||
      !TidyRule::For(TidyLevel::kFull, full_bytes_).Takes(segment)) {
    return;
  }
  // Segments that have died are not reported, so the oldest knowledge may be of no use. Ids are
  // random, and so is the one that gives way.
  if (segments_.size() == kMaxKnownSegments) {
    segments_.erase(segments_.begin());
    has_forgotten_ = true;
  }
  segments_[segment.id] = segment;
  std::erase_if(satisfied_,
                [&](TidyLevel level) { return TidyRule::For(level, full_bytes_).Takes(segment); });
}

// A pool of an earlier format is converted for a change, and not for tidying.
void Tidier::ScanSome(pool::OpenPool& pool) {
  const segment::SegmentId from = scan_from_.value_or(segment::SegmentId{});
  if (!std::exchange(scan_from_, std::nullopt)) {
    wants_scan_ = has_forgotten_ = false;
    stuck_.clear();
    satisfied_.clear();
    const io::ShortDeadline deadline(pool.files());
    full_bytes_ = pool::SpaceMap(pool).FullSegmentBytes(pool.root().geometry);
  }
  if (pool.root().format() != catalog::kFormat || pool.catalog().HasLostPages()) return;
  review_is_due_ = pool::HoldReview::IsDue(pool.root());
  size_t count = 0;
  pool.segments().Scan(from, [&](const pool::SegmentRecord& record) {
    if (++count > kSegmentsScannedAtOnce) scan_from_ = record.layout.id;
    if (!scan_from_) NoteSegment(record);
    return !scan_from_;
  });
  if (!scan_from_)
    ChooseKnown(TidyLevel::kIdle, UINT64_MAX);  // So that no turn is taken for nothing.
}

std::vector<Untidy> Tidier::ChooseKnown(TidyLevel level, uint64_t room_bytes) {
  std::vector<Untidy> known;
  known.reserve(segments_.size());
  for (const auto& [id, segment] : segments_) known.push_back(segment);
  std::vector<Untidy> chosen =
      ChooseUntidy(std::move(known), TidyRule::For(level, full_bytes_), room_bytes);
  if (chosen.empty()) satisfied_.insert(level);
  return chosen;
}

void Tidier::NoteWrite(const catalog::Inode& file, ByteRange range, std::set<Window>& windows) {
  if (!file.spilled || range.length > 2 * kWindowBytes / kScatteredExtents) return;
  windows.emplace(file.id, range.offset / kWindowBytes * kWindowBytes);
}

void Tidier::AddWindows(std::set<Window> windows) {
  if (windows_.size() < kMaxKnownWindows) windows_.merge(windows);
}

bool Tidier::HasFiguresToCorrect(TidyLevel level) const {
  return level != TidyLevel::kBusy && (review_is_due_ || !doubtful_.empty());
}

bool Tidier::MayHaveWork(TidyLevel level) const {
  return (!segments_.empty() && !satisfied_.contains(level)) || HasFiguresToCorrect(level) ||
         (level == TidyLevel::kIdle && !windows_.empty());
}

// Whether the catalog still says the same of it.
bool Tidier::Recheck(const Untidy& known) {
  segments_.erase(known.id);
  if (const auto record = writer_.segments().Find(known.id)) NoteSegment(*record);
  const auto now = segments_.find(known.id);
  return now != segments_.end() && now->second == known;
}

std::vector<Untidy> Tidier::Choose(TidyLevel level) {
  const segment::Geometry geometry = pool::WritableGeometry(writer_);
  const pool::SpaceMap space(writer_);
  full_bytes_ = space.FullSegmentBytes(geometry);
  free_bytes_ = space.Capacity(geometry, pool::Reserve::kKeep);
  const uint64_t room_bytes = space.Capacity(geometry, pool::Reserve::kUse);
  while (true) {
    std::vector<Untidy> chosen = ChooseKnown(level, room_bytes);
    if (std::ranges::count_if(chosen, [&](const Untidy& one) { return !Recheck(one); }) == 0)
      return chosen;
  }
}

// The extents of the first window that needs rewriting. Those before it are forgotten.
std::vector<pool::OwnedExtent> Tidier::NextScattered() {
  if (free_bytes_ < kWindowBytes) windows_.clear();
  for (; !windows_.empty(); windows_.erase(windows_.begin())) {
    const auto [id, offset] = *windows_.begin();
    const auto file = writer_.tree().Find(id);
    if (!file || file->links == 0) continue;
    std::vector<pool::OwnedExtent> extents;
    for (const pool::FileExtent& extent : writer_.tree().Extents(*file, {offset, kWindowBytes})) {
      const auto origin = writer_.segments().FindOrigin(extent.stored.segment);
      if (origin && pool::HasOneOwner(writer_.root(), *origin)) extents.push_back({id, extent});
    }
    if (extents.size() >= kScatteredExtents) return extents;
  }
  return {};
}

bool Tidier::HasWork(TidyLevel level) {
  if (level != TidyLevel::kFull && !MayHaveWork(level)) return false;
  if (writer_.catalog().HasLostPages()) {
    segments_.clear();
    doubtful_.clear();
    windows_.clear();
    return review_is_due_ = false;
  }
  if (level == TidyLevel::kFull) {
    wants_scan_ = wants_scan_ || (has_forgotten_ && Choose(level).empty());
    while (has_scan_to_do()) ScanSome(writer_);
  }
  return HasFiguresToCorrect(level) || !Choose(level).empty() ||
         (level == TidyLevel::kIdle && !NextScattered().empty());
}

// Those that it has had no time for stay doubtful.
void Tidier::CorrectFigures(const Interrupted& interrupted) {
  if (std::exchange(review_is_due_, false)) {
    if (pool::HoldReview::IsDue(writer_.root())) review_.Step(writer_);
    review_is_due_ = pool::HoldReview::IsDue(writer_.root());
    return;
  }
  std::vector<catalog::Origin> origins;
  while (!doubtful_.empty() && origins.size() < kOriginsMeasuredAtOnce) {
    const auto record = writer_.segments().Find(doubtful_.extract(doubtful_.begin()).value());
    if (!record) continue;
    for (catalog::Origin& origin : writer_.segments().OriginsOf(*record)) {
      if (origin.usage.doubtful) origins.push_back(std::move(origin));
    }
  }
  bool was_interrupted = false;
  const auto corrections =
      MeasureUsage(writer_.catalog(), origins, [&] { return was_interrupted = interrupted(); });
  for (const catalog::UsageCorrection& correction : corrections)
    correction.ApplyTo(writer_.catalog());
  for (size_t i = corrections.size(); was_interrupted && i < origins.size(); ++i)
    doubtful_.insert(origins[i].home);
}

void Tidier::PutInOrder(pool::Packer& packer, const Interrupted& interrupted) {
  pool::Losses losses;  // What cannot be read stays where it is, for scrub to name.
  for (uint64_t bytes = 0; bytes <= full_bytes_ / 4; bytes += kWindowBytes) {
    const std::vector<pool::OwnedExtent> extents = NextScattered();
    if (extents.empty()) return;
    windows_.erase(windows_.begin());
    free_bytes_ -= kWindowBytes;
    for (std::span<const pool::OwnedExtent> rest = extents; !rest.empty();) {
      rest = rest.subspan(pool::MoveExtents(writer_, packer, rest, losses));
    }
    if (interrupted() || packer.CommitIsDue()) return;
  }
}

Tidier::Outcome Tidier::Empty(std::span<const Untidy> segments, const Interrupted& interrupted) {
  std::vector<pool::SegmentRecord> records;
  for (const Untidy& segment : segments) records.push_back(writer_.GetSegment(segment.id));
  pool::Packer packer(writer_, {.reserve = pool::Reserve::kUse});
  pool::Losses losses;
  const bool is_done = pool::Mover(writer_, losses).Empty(packer, records, [&] {
    return !interrupted() && !packer.CommitIsDue();
  });
  Outcome outcome{packer.Commit({.sweep = false}), is_done};
  for (const Untidy& segment : segments) {
    if (is_done || !losses.empty()) segments_.erase(segment.id);
    if ((is_done || !losses.empty()) && writer_.segments().Find(segment.id)) {
      stuck_.insert(segment.id);
      outcome.has_emptied = false;
    }
  }
  return outcome;
}

Tidier::Outcome Tidier::Step(TidyLevel level, const Interrupted& interrupted) {
  if (HasFiguresToCorrect(level)) {
    CorrectFigures(interrupted);
    return {writer_.Commit({.sweep = false})};
  }
  const std::vector<Untidy> chosen = Choose(level);
  // Order comes first: it empties the very segments that would otherwise be copied as they are.
  if (level != TidyLevel::kIdle || NextScattered().empty()) return Empty(chosen, interrupted);
  pool::Packer packer(writer_, {.reserve = pool::Reserve::kUse});
  PutInOrder(packer, interrupted);
  return {packer.Commit({.sweep = false})};
}

}  // namespace weft::live
