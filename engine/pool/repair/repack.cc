#include "pool/repair/repack.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "pool/commit/packer.h"
#include "segment/ranges.h"

namespace weft::pool {
namespace {

// For the map from segments to files. When it is full, the catalog is read again for the rest.
constexpr size_t kMaxIndexBytes = size_t{16} << 20;

// With room for fewer segments than the first, the next is chosen from as many as the second.
constexpr uint64_t kAmpleSegments = 8;
constexpr size_t kMaxChoices = 128;

constexpr io::Duration kWaitForReaders = std::chrono::seconds(60);

struct Occupant {
  ByteRange range;
  std::string name;
};

// What is in the first segments, in order: as many of them as fit in memory, and at least one.
std::vector<std::vector<Occupant>> IndexFirst(PoolWriter& writer,
                                              std::span<const SegmentRecord> segments) {
  std::map<SegmentId, size_t> position;
  for (const SegmentRecord& record : segments) position.emplace(record.layout.id, position.size());
  std::vector<std::vector<Occupant>> index(segments.size());
  const auto cost = [](const Occupant& occupant) {
    return sizeof(Occupant) + occupant.name.size();
  };
  size_t bytes = 0;
  catalog::Walker walker = writer.catalog().Walk("", true);
  while (const auto record = walker.Next()) {
    writer.context().CheckCancelled();
    for (const Extent& extent : record->extents) {
      const auto found = position.find(extent.segment);
      if (found == position.end() || found->second >= index.size()) continue;
      bytes += cost(index[found->second].emplace_back(Occupant{extent.range, record->entry.name}));
    }
    for (; bytes > kMaxIndexBytes && index.size() > 1; index.pop_back()) {
      for (const Occupant& occupant : index.back()) bytes -= cost(occupant);
    }
  }
  for (std::vector<Occupant>& occupants : index) {
    std::ranges::sort(occupants, {},
                      [](const Occupant& occupant) { return occupant.range.offset; });
  }
  return index;
}

class Repacker {
 public:
  Repacker(PoolWriter& writer, Repairer& repairer)
      : writer_(writer),
        context_(writer.context()),
        repairer_(repairer),
        packer_(writer, false, Reserve::kUse),
        reader_(writer.NewReader()) {}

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
      if (record.live_bytes > capacity) continue;
      SpaceMap after = space;
      for (const catalog::ShardPlace& place : record.shards) {
        after.Charge(place.disk, -static_cast<int64_t>(record.layout.shard_bytes()));
      }
      const uint64_t left = after.Capacity(geometry, Reserve::kUse) - record.live_bytes;
      if (left <= most_left) continue;
      most_left = left;
      best = i;
    }
    return best;
  }

  void Take(const SegmentRecord& record, const std::vector<Occupant>& occupants) {
    if (record.live_bytes > budget_bytes_ || packer_.CommitIsDue()) {
      Commit();
      budget_bytes_ = MakeRoom(record);
    }
    budget_bytes_ -= std::min(budget_bytes_, record.live_bytes);
    uncommitted_ = true;
    const SegmentId id = record.layout.id;
    for (const Occupant& occupant : occupants) reader_.Want({id, occupant.range});
    std::vector<ByteRange> lost;
    for (const Occupant& occupant : occupants) Move({id, occupant.range}, occupant.name, lost);
    reader_.Close();  // An open file would keep its space.
    repairer_.losses().Set(id, std::move(lost));
  }

  void Commit() {
    if (std::exchange(uncommitted_, false)) packer_.Commit();
  }

 private:
  // Gives how much may be written before the next commit.
  uint64_t MakeRoom(const SegmentRecord& record) {
    const segment::Geometry& geometry = writer_.root().geometry;
    const io::Duration deadline = context_.files().Now() + kWaitForReaders;
    while (true) {
      const SpaceMap space(writer_);
      const uint64_t capacity = space.Capacity(geometry, Reserve::kUse);
      if (capacity >= record.live_bytes) {
        return std::min(capacity / 2, space.FullSegmentBytes(geometry));
      }
      const bool pinned = writer_.sweeper().pinned();
      if (!pinned || context_.files().Now() > deadline) {
        throw Error(ErrorCode::kNoSpace,
                    fmt::format("rewriting a segment needs room for {} more; {}",
                                DescribeLack(record.live_bytes - capacity),
                                pinned ? "run this again when the pool's readers have finished"
                                       : "use `weft add-disk`, or free some space"));
      }
      context_.WarnOnce("readers", "waiting for readers that still use the space");
      context_.Sleep(std::chrono::seconds(1));
      writer_.Commit();
    }
  }

  void Move(const Extent& old, const std::string& name, std::vector<ByteRange>& lost) {
    FileRecord file = writer_.GetFile(name);
    packer_.AlignFor(old.range.length);
    std::vector<Extent> moved;
    bool whole = true;
    for (uint64_t offset = old.range.offset; offset < old.range.end();) {
      const segment::Piece piece = reader_.Next();
      if (piece.lost) segment::AppendRange(lost, {offset, piece.bytes.size()});
      whole = whole && !piece.lost;
      for (std::span<uint8_t> rest = piece.bytes; whole && !rest.empty();) {
        const std::span<uint8_t> room = packer_.Room();
        const size_t bytes = std::min(room.size(), rest.size());
        std::copy_n(rest.begin(), bytes, room.begin());
        packer_.Append(bytes, moved);
        rest = rest.subspan(bytes);
      }
      offset += piece.bytes.size();
      context_.Advance(piece.bytes.size());
    }
    if (!whole) return;
    const auto place = std::ranges::find(file.extents, old);
    if (place == file.extents.end()) throw catalog::Inconsistent(name + " has moved");
    file.extents.insert(file.extents.erase(place), moved.begin(), moved.end());
    writer_.catalog().PutFile(file);
  }

  PoolWriter& writer_;
  Context& context_;
  Repairer& repairer_;
  Packer packer_;
  segment::RangeReader reader_;
  uint64_t budget_bytes_ = 0;
  bool uncommitted_ = false;
};

}  // namespace

void Repack(PoolWriter& writer, Repairer& repairer, std::string_view activity,
            std::vector<SegmentRecord> segments) {
  if (segments.empty()) return;
  // The emptiest go first: they free the most for the least room.
  std::ranges::stable_sort(segments, {}, [](const SegmentRecord& record) {
    return static_cast<double>(record.live_bytes) / static_cast<double>(record.layout.length);
  });
  uint64_t total_bytes = 0;
  for (const SegmentRecord& record : segments) total_bytes += record.live_bytes;
  Repacker repacker(writer, repairer);
  writer.context().Begin(activity, total_bytes);
  for (std::span<SegmentRecord> rest = segments; !rest.empty();) {
    auto index = IndexFirst(writer, rest);
    for (size_t i = 0; i < index.size(); ++i) {
      const size_t next = i + repacker.Choose(rest.subspan(i, index.size() - i));
      std::swap(rest[i], rest[next]);
      std::swap(index[i], index[next]);
      repacker.Take(rest[i], index[i]);
    }
    rest = rest.subspan(index.size());
  }
  repacker.Commit();
}

void RepackExposed(PoolWriter& writer, Repairer& repairer) {
  std::vector<SegmentRecord> exposed = repairer.NameLosses();
  if (exposed.empty()) return;
  const segment::Geometry geometry = writer.root().geometry;
  const uint64_t largest = std::ranges::max(exposed, {}, &SegmentRecord::live_bytes).live_bytes;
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
