#include "live/tidier.h"

#include <algorithm>

namespace weft::live {
namespace {

// What does not fit in these is left untidy.
constexpr size_t kMaxKnownSegments = 65536;
constexpr size_t kMaxKnownWindows = 65536;

// A window of a file is rewritten once it is in so many pieces. So a byte that is written causes
// 32 at most to be copied, even with writes of one page.
constexpr uint64_t kWindowBytes = uint64_t{4} << 20;
constexpr size_t kScatteredExtents = 64;

constexpr size_t kExtentsListedAtOnce = 16384;

// Between two looks at whether a request is waiting.
constexpr size_t kExtentsMovedAtOnce = 1024;
constexpr uint64_t kBytesMovedAtOnce = uint64_t{16} << 20;

}  // namespace

void Tidier::NoteSegment(const pool::SegmentRecord& record) {
  if (full_bytes_ == 0) {
    full_bytes_ = pool::SpaceMap(writer_).FullSegmentBytes(writer_.root().geometry);
  }
  const Untidy segment{record.layout.id, record.layout.length, record.live_bytes};
  segments_.erase(segment.id);
  if (segment.live_bytes == 0 || record.damaged || !IsUntidy(segment, full_bytes_) ||
      writer_.catalog().snapshots().MayHold(record)) {
    return;
  }
  // Segments that have died are not reported, so the oldest knowledge may be of no use. Ids are
  // random, and so is the one that gives way.
  if (segments_.size() == kMaxKnownSegments) segments_.erase(segments_.begin());
  segments_[segment.id] = segment;
  satisfied_.clear();
}

void Tidier::NoteWrite(const catalog::Inode& file, ByteRange range, std::set<Window>& windows) {
  if (!file.spilled || range.length > 2 * kWindowBytes / kScatteredExtents) return;
  windows.emplace(file.id, range.offset / kWindowBytes * kWindowBytes);
}

void Tidier::AddWindows(std::set<Window> windows) {
  if (windows_.size() < kMaxKnownWindows) windows_.merge(windows);
}

bool Tidier::MayHaveWork(TidyLevel level) const {
  return (!segments_.empty() && !satisfied_.contains(level)) ||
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
  const segment::Geometry geometry = writer_.root().geometry;
  const pool::SpaceMap space(writer_);
  full_bytes_ = space.FullSegmentBytes(geometry);
  free_bytes_ = space.Capacity(geometry, pool::Reserve::kKeep);
  const uint64_t room_bytes = space.Capacity(geometry, pool::Reserve::kUse);
  while (true) {
    std::vector<Untidy> known;
    known.reserve(segments_.size());
    for (const auto& [id, segment] : segments_) known.push_back(segment);
    std::vector<Untidy> chosen = ChooseUntidy(std::move(known), full_bytes_, room_bytes, level);
    if (chosen.empty()) satisfied_.insert(level);
    if (std::ranges::count_if(chosen, [&](const Untidy& one) { return !Recheck(one); }) == 0) {
      return chosen;
    }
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
      if (writer_.root().snapshots == 0 || !writer_.catalog().snapshots().MayHold(
                                               writer_.segments().Resolve(extent.stored.segment))) {
        extents.push_back({id, extent});
      }
    }
    if (extents.size() >= kScatteredExtents) return extents;
  }
  return {};
}

bool Tidier::HasWork(TidyLevel level) {
  if (!MayHaveWork(level) && level != TidyLevel::kFull) return false;
  return !Choose(level).empty() || (level == TidyLevel::kIdle && !NextScattered().empty());
}

// Returns whether it came to the end.
bool Tidier::Move(pool::Packer& packer, std::span<const pool::OwnedExtent> extents,
                  const Interrupted& interrupted) {
  pool::Losses losses;  // What cannot be read stays where it is, for scrub to name.
  while (!extents.empty()) {
    size_t count = 0;
    for (uint64_t bytes = 0;
         count < std::min(extents.size(), kExtentsMovedAtOnce) && bytes < kBytesMovedAtOnce;) {
      bytes += extents[count++].extent.length();
    }
    pool::MoveExtents(writer_, packer, extents.first(count), losses);
    extents = extents.subspan(count);
    if (!extents.empty() && interrupted()) return false;
  }
  return true;
}

// A segment of which a part has been moved is reported by the commit, and so is known again.
void Tidier::Empty(pool::Packer& packer, std::span<const Untidy> segments,
                   const Interrupted& interrupted) {
  std::vector<pool::OwnedExtent> extents;
  for (const Untidy& segment : segments) {
    if (extents.size() >= kExtentsListedAtOnce) break;
    segments_.erase(segment.id);
    std::optional from = catalog::InodeId{};
    const std::vector<pool::OwnedExtent> more = pool::ListOwnedExtents(
        writer_.tree(), writer_.GetSegment(segment.id).extent_id(), from, kExtentsListedAtOnce);
    extents.insert(extents.end(), more.begin(), more.end());
  }
  // Pieces that were appended one commit at a time then become one extent.
  if (std::ranges::all_of(segments,
                          [&](const Untidy& one) { return one.length < full_bytes_ / 16; })) {
    std::ranges::sort(extents, {}, [](const pool::OwnedExtent& one) {
      return std::pair(one.inode, one.extent.offset);
    });
  }
  Move(packer, extents, interrupted);
}

void Tidier::PutInOrder(pool::Packer& packer, const Interrupted& interrupted) {
  for (uint64_t bytes = 0; bytes <= full_bytes_ / 4; bytes += kWindowBytes) {
    const std::vector<pool::OwnedExtent> extents = NextScattered();
    if (extents.empty()) return;
    windows_.erase(windows_.begin());
    free_bytes_ -= kWindowBytes;
    Move(packer, extents, [] { return false; });
    if (interrupted()) return;
  }
}

std::vector<segment::SegmentId> Tidier::Step(TidyLevel level, const Interrupted& interrupted) {
  const std::vector<Untidy> chosen = Choose(level);
  // Order comes first: it empties the very segments that would otherwise be copied as they are.
  const bool scattered = level == TidyLevel::kIdle && !NextScattered().empty();
  if (!scattered && chosen.empty()) return {};
  pool::Packer packer(writer_, {.reserve = pool::Reserve::kUse});
  if (scattered) {
    PutInOrder(packer, interrupted);
  } else {
    Empty(packer, chosen, interrupted);
  }
  return packer.Commit({.sweep = false});
}

}  // namespace weft::live
