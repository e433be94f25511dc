#include "pool/repair/mover.h"

#include <algorithm>

#include "base/assert.h"
#include "segment/output_file.h"
#include "segment/ranges.h"

namespace weft::pool {
namespace {

using catalog::Origin;

constexpr uint64_t kSmallOriginsPerSegment = 16;

// With more, a forwarding record is far less work.
constexpr size_t kMaxRewrittenFiles = 256;

// Measuring this much takes little time beside copying it.
constexpr uint64_t kBytesMeasuredAhead = uint64_t{64} << 30;
constexpr size_t kOriginsMeasuredAhead = 32768;

constexpr size_t kChangeBytesPerListedExtent = 192;

// A large range keeps its place within a page, so that it can still be read past the cache.
uint64_t PaddingBefore(ByteRange range, uint64_t offset) {
  return range.length < segment::kLargeFileBytes ? 0 : (range.offset - offset) % io::kAlignment;
}

uint64_t PackedBytes(const std::vector<ByteRange>& ranges, uint64_t start) {
  uint64_t end = start;
  for (const ByteRange& range : ranges) end += PaddingBefore(range, end) + range.length;
  return end - start;
}

}  // namespace

Mover::Mover(PoolWriter& writer, Losses& losses)
    : writer_(writer),
      losses_(losses),
      full_bytes_(SpaceMap(writer).FullSegmentBytes(writer.root().geometry)) {}

// Extents can be rescued one by one, and be spread over several segments.
bool Mover::MovesExtents(const Origin& origin, bool is_damaged) const {
  const uint64_t bytes = origin.usage.live_bytes;
  if (!HasOneOwner(writer_.root(), origin)) return false;
  if (bytes > full_bytes_ || is_damaged || unforwarded_.contains(origin.id)) return true;
  if (bytes >= full_bytes_ / kSmallOriginsPerSegment) return false;
  size_t files = 0;
  writer_.tree().ForEachOccupant(
      origin.id, {}, [&](const catalog::Occupant&) { return ++files <= kMaxRewrittenFiles; });
  return files <= kMaxRewrittenFiles;
}

std::vector<Origin> Mover::ToForward(const SegmentRecord& record) {
  std::vector<Origin> origins = writer_.segments().OriginsOf(record);
  std::erase_if(origins, [&](const Origin& origin) {
    return MovesExtents(origin, record.damaged) || unforwarded_.contains(origin.id);
  });
  return origins;
}

catalog::Measurement* Mover::FindMeasurement(SegmentId origin) {
  const auto found = measured_.find(origin);
  const bool holds = found != measured_.end() &&
                     found->second.deleted_snapshots == writer_.root().deleted_snapshots;
  return holds ? &found->second : nullptr;
}

bool Mover::WouldMeasure(const SegmentRecord& record) {
  const std::vector<Origin> origins = ToForward(record);
  return !origins.empty() && FindMeasurement(origins.front().id) == nullptr;
}

void Mover::MeasureAhead(std::span<const SegmentId> segments) {
  std::vector<Origin> origins;
  uint64_t bytes = 0;
  for (const SegmentId id : segments) {
    if (bytes >= kBytesMeasuredAhead || origins.size() >= kOriginsMeasuredAhead) break;
    const std::optional<SegmentRecord> record = writer_.segments().Find(id);
    if (!record) continue;
    bytes += record->layout.length;
    for (Origin& origin : ToForward(*record)) origins.push_back(std::move(origin));
  }
  measured_.clear();
  measured_ = Measure(writer_.catalog(), origins);
}

// After a failure, what it has copied is unused.
bool Mover::Forward(Packer& packer, const Origin& origin, const std::vector<ByteRange>& ranges) {
  if (!packer.KeepTogether([&](uint64_t start) { return PackedBytes(ranges, start); })) {
    if (!HasOneOwner(writer_.root(), origin)) unplaced_bytes_ = PackedBytes(ranges, 0);
    return false;
  }
  segment::RangeReader reader = writer_.NewReader();
  for (const ByteRange& range : ranges) reader.Want({origin.id, range});
  std::vector<catalog::MovedRange> moved;
  std::vector<ByteRange> lost;
  std::vector<FileExtent> copy;
  for (const ByteRange& range : ranges) {
    if (lost.empty()) packer.Pad(PaddingBefore(range, packer.position().range.offset));
    moved.push_back({range, packer.position().range.offset});
    for (uint64_t done = 0; done < range.length; copy.clear()) {
      const segment::Piece piece = reader.Next();
      if (piece.lost) {
        const Extent place = writer_.segments().Locate({origin.id, range});
        segment::AppendRange(lost, {place.range.offset + done, piece.bytes.size()});
      }
      if (lost.empty()) packer.Append(piece.bytes, 0, copy);
      done += piece.bytes.size();
      writer_.context().Advance(piece.bytes.size());
    }
  }
  if (!lost.empty()) {
    losses_.Add(origin.home, std::move(lost));
    return false;
  }
  const Extent end = packer.position();
  base::Assert(end.range.offset == moved.back().home_offset + moved.back().range.length &&
                   moved.front().home_offset <= moved.back().home_offset,
               "an origin has one home");
  writer_.segments().Forward(origin.id, end.segment, std::move(moved));
  return true;
}

// In the order of their files, so that pieces that were appended one commit at a time become one.
bool Mover::MoveExtentsOf(Packer& packer, std::vector<SegmentId> origins,
                          const std::function<bool()>& go_on) {
  std::ranges::sort(origins);
  const size_t most =
      std::max<size_t>(writer_.context().limits().change_bytes / kChangeBytesPerListedExtent, 8);
  for (bool has_listed_all = origins.empty(); !has_listed_all;) {
    std::vector<OwnedExtent> extents;
    catalog::ForEachExtentIn(
        writer_.catalog().tree_stack(), origins, {},
        [&](catalog::InodeId inode, const FileExtent& extent) {
          if (losses_.empty() || !losses_.Hits(writer_.segments().Locate(extent.stored))) {
            extents.push_back({inode, extent});
          }
          return extents.size() < most;
        });
    has_listed_all = extents.size() < most;
    const auto place = [](const OwnedExtent& one) {
      return std::pair(one.inode, one.extent.offset);
    };
    std::ranges::sort(extents, {}, place);
    const auto is_same = [&](const OwnedExtent& one, const OwnedExtent& other) {
      return place(one) == place(other);
    };
    extents.erase(std::unique(extents.begin(), extents.end(), is_same), extents.end());
    for (std::span<const OwnedExtent> rest = extents; !rest.empty();) {
      rest = rest.subspan(MoveExtents(writer_, packer, rest, losses_));
      if ((!rest.empty() || !has_listed_all) && !go_on()) return false;
    }
  }
  return true;
}

bool Mover::Empty(Packer& packer, std::span<const SegmentRecord> segments,
                  const std::function<bool()>& go_on) {
  std::vector<Origin> to_forward;
  std::vector<SegmentId> to_move;
  std::set<SegmentId> damaged;
  for (const SegmentRecord& record : segments) {
    packer.KeepCompressed(record);
    if (record.damaged) damaged.insert(record.layout.id);
    for (Origin& origin : writer_.segments().OriginsOf(record)) {
      if (MovesExtents(origin, record.damaged)) {
        to_move.push_back(origin.id);
        writer_.segments().Reconsider(origin.id);
      } else if (!unforwarded_.contains(origin.id)) {
        to_forward.push_back(std::move(origin));
      }
    }
  }
  // What was written together is likely to be read together, and to die together.
  std::ranges::stable_sort(to_forward, {}, [](const Origin& one) { return one.usage.born; });
  for (std::span<const Origin> rest = to_forward; !rest.empty(); rest = rest.subspan(1)) {
    if (rest.size() != to_forward.size() && !go_on()) return false;
    const SegmentId id = rest.front().id;
    if (FindMeasurement(id) == nullptr) measured_ = Measure(writer_.catalog(), rest);
    catalog::Measurement measurement = std::move(measured_.extract(id).mapped());
    measurement.Correction(id).ApplyTo(writer_.catalog());
    const std::vector<ByteRange> ranges = measurement.used.Ranges();
    const std::optional<Origin> origin = writer_.segments().FindOrigin(id);
    if (!origin || !origin->usage.is_used()) continue;
    if (ranges.empty()) {
      writer_.segments().Reconsider(id);
      continue;
    }
    if (!MovesExtents(*origin, damaged.contains(origin->home))) {
      if (Forward(packer, *origin, ranges)) continue;
      unforwarded_.insert(id);
    }
    if (HasOneOwner(writer_.root(), *origin)) to_move.push_back(id);
  }
  return MoveExtentsOf(packer, std::move(to_move), go_on);
}

}  // namespace weft::pool
