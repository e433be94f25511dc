#include "pool/state/space.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <tuple>

#include "io/calls.h"
#include "weft/codes/durability.h"

namespace weft::pool {
namespace {

// A shard takes at most this part of its disk. That bounds both the reserve and what uneven
// filling can waste.
constexpr uint64_t kShardsPerDisk = 64;

// Bounds the memory that a segment's checksums take, when blocks are small.
constexpr uint64_t kMaxPoolStripes = 16384;

// For roots, small tables and the file system's own needs.
constexpr uint64_t kSlackBytes = uint64_t{96} << 10;

// For a commit's files, so that `rm` works when a disk has run out of inodes.
constexpr uint64_t kSlackInodes = 8;

// Leaves room for the frames' own bytes within the longest segment.
constexpr uint64_t kMaxFramedBytes = catalog::kMaxSegmentBytes / 64 * 63;

uint64_t Less(uint64_t amount, uint64_t part) { return amount - std::min(amount, part); }

uint64_t AlignDown(uint64_t bytes) { return bytes / io::kAlignment * io::kAlignment; }

uint64_t InodesNeeded(Reserve reserve) {
  return reserve == Reserve::kKeep ? kSlackInodes : kSlackInodes / 2;
}

// By residue: the squares modulo the largest prime below `count`, which is 3 at least.
std::vector<bool> SquaresBelow(size_t count) {
  size_t prime = count - 1;
  for (size_t factor = 2; factor * factor <= prime; ++factor) {
    if (prime % factor != 0) continue;
    --prime;
    factor = 1;
  }
  std::vector<bool> is_square(prime);
  for (size_t root = 1; root < prime; ++root) is_square[root * root % prime] = true;
  return is_square;
}

// Equal disks would fall into fixed groups of k+m, and healing one would read its few partners
// alone. So segments take turns through several groupings of all disks. There are few enough of
// those that a scrub finds segments with no disk in common. Each halves the disks by a shift of the
// squares, as in Paley's design: halves of different groupings then overlap evenly, so a heal can
// pair their segments.
std::set<DiskNumber> PreferredDisks(const catalog::Root& root) {
  constexpr uint64_t kGroupings = 6;
  const size_t shards = root.geometry.shards();
  const size_t groups = root.members.size() / shards;
  if (groups < 2) return {};
  const uint64_t grouping = root.placed_segments / groups % kGroupings;
  const std::vector<bool> is_square = SquaresBelow(root.members.size());
  std::vector<std::tuple<bool, uint64_t, DiskNumber>> order;
  for (const catalog::Member& member : root.members) {
    const size_t index = order.size();
    base::ByteWriter seed;
    seed.Varint(grouping);
    seed.Varint(static_cast<uint32_t>(member.number));
    order.emplace_back(
        index < is_square.size() && !is_square[(index + grouping) % is_square.size()],
        base::Checksum(seed.bytes()), member.number);
  }
  std::ranges::sort(order);
  std::set<DiskNumber> preferred;
  for (const auto& [half, rank, disk] :
       std::span(order).subspan(PlaceInGrouping(root) * shards, shards))
    preferred.insert(disk);
  return preferred;
}

}  // namespace

uint64_t PlaceInGrouping(const catalog::Root& root) {
  return root.placed_segments % std::max<size_t>(root.members.size() / root.geometry.shards(), 1);
}

std::string DescribeLack(uint64_t lacking_bytes) {
  constexpr uint64_t kMiB = uint64_t{1} << 20;
  return fmt::format("{} MiB", (lacking_bytes + kMiB - 1) / kMiB);
}

io::FileRef MarkLeaving(io::FileSystem& files, const Disk& disk) {
  const auto directory = files.Open(disk.SegmentDirectory(), {.access = io::Access::kDirectory});
  // Whoever probes the lock holds it for a moment.
  for (int attempt = 0; directory.ok() && attempt < 20; ++attempt) {
    if (files.TryLock(*directory.value, io::Lock::kExclusive).code != EWOULDBLOCK) break;
    files.Poll(std::chrono::milliseconds(1));
  }
  return directory.value;
}

bool IsLeaving(io::FileSystem& files, const Disk& disk) {
  const auto directory = files.Open(disk.SegmentDirectory(), {.access = io::Access::kDirectory});
  return directory.ok() && files.TryLock(*directory.value, io::Lock::kShared).code == EWOULDBLOCK;
}

segment::Geometry WritableGeometry(OpenPool& pool) {
  segment::Geometry geometry = pool.root().geometry;
  const auto writable = static_cast<uint32_t>(pool.CountWritable());
  geometry.m = std::clamp(writable, pool.root().disks_to_write(), geometry.shards()) - geometry.k;
  return geometry;
}

std::vector<SpaceMap::Room> SpaceMap::ShareOut(const std::vector<Sharer>& sharers) {
  const uint64_t count = sharers.size();
  uint64_t used_bytes = 0;
  for (const Sharer& sharer : sharers) used_bytes += sharer.used_bytes;
  std::vector<Room> rooms;
  for (const auto& [disk, own_bytes, space] : sharers) {
    // One reading ranks them all, or what other programs write between two readings would choose
    // the disks. A folder under a quota shows another size, and keeps its own reading.
    const auto size_of = [](const Sharer& one) { return one.space.total_bytes; };
    const io::Space& common = std::ranges::find(sharers, space.total_bytes, size_of)->space;
    const uint64_t share_bytes = (common.free_bytes + used_bytes) / count;
    rooms.push_back({.disk = disk,
                     .free_bytes = space.free_bytes / count,
                     .total_bytes = space.total_bytes / count,
                     .emptiness = static_cast<int64_t>(share_bytes - own_bytes),
                     .free_inodes = space.free_inodes / count,
                     .known = space.known,
                     .read_only = space.read_only});
  }
  return rooms;
}

SpaceMap::SpaceMap(OpenPool& pool) : pool_(&pool) {
  std::vector<const catalog::Member*> members;
  std::vector<std::string> paths;
  for (const Disk& disk : pool.disks()) {
    const catalog::Member* member = disk.writable() ? pool.root().Find(*disk.number) : nullptr;
    if (member == nullptr) continue;
    members.push_back(member);
    paths.push_back(disk.path);
  }
  const auto answers = io::AskEach(
      pool.files(), paths,
      [](io::FileSystem& files, const std::string& path) { return files.SpaceOf(path); });
  std::map<std::string, std::vector<Sharer>> by_file_system;
  for (size_t i = 0; i < members.size(); ++i) {
    const io::Status status = answers[i].ok() ? answers[i].value.status : answers[i].status;
    const io::Space& space = answers[i].value.value;
    if (status.ok()) {
      by_file_system[space.file_system].push_back(
          {members[i]->number, members[i]->used_bytes, space});
    } else {
      rooms_.push_back({.disk = members[i]->number, .status = status});
    }
  }
  for (const auto& [file_system, sharers] : by_file_system)
    std::ranges::copy(ShareOut(sharers), std::back_inserter(rooms_));
  std::ranges::sort(rooms_, {}, &Room::disk);
  if (pool.root().members.size() <= pool.root().geometry.shards()) return;
  for (Room& room : rooms_) room.leaving = IsLeaving(pool.files(), pool.DiskOf(room.disk));
}

const SpaceMap::Room* SpaceMap::Find(DiskNumber disk) const {
  const auto room = std::ranges::find(rooms_, disk, &Room::disk);
  return room == rooms_.end() ? nullptr : &*room;
}

uint64_t SpaceMap::StoredBytes(uint64_t content_bytes) const {
  const std::optional<segment::Framing> framing = pool_->NewFraming();
  return framing ? framing->MostStoredBytes(content_bytes) : content_bytes;
}

uint64_t SpaceMap::ShardBytes(const segment::Geometry& geometry, uint64_t content_bytes) const {
  segment::Layout layout{geometry, {}, geometry.m, StoredBytes(content_bytes)};
  layout.table_stripes = layout.stripes();
  return layout.shard_bytes();
}

// What a shard file takes beside its share of the content.
uint64_t SpaceMap::Overhead(const segment::Geometry& geometry, uint64_t block_bytes) const {
  const uint64_t content_bytes = std::min(block_bytes, catalog::kMaxSegmentBytes) * geometry.k;
  const uint64_t frame_bytes =
      io::AlignUp(segment::DivideUp(StoredBytes(content_bytes) - content_bytes, geometry.k));
  const uint64_t stripes = segment::DivideUp(block_bytes + frame_bytes, geometry.block_bytes);
  return frame_bytes + 2 * segment::Layout{.table_stripes = stripes}.Head().length;
}

uint64_t SpaceMap::SmallestShardBytes() const {
  return io::kAlignment + Overhead(pool_->root().geometry, io::kAlignment);
}

// The most bytes of content in one shard file.
uint64_t SpaceMap::ShardLimit(const Room& room, const segment::Geometry& geometry) const {
  return std::min({io::AlignUp(segment::DivideUp(pool_->root().segment_bytes, geometry.k)),
                   std::max<uint64_t>(AlignDown(room.total_bytes / kShardsPerDisk), 64 << 10),
                   kMaxPoolStripes * geometry.block_bytes});
}

uint64_t SpaceMap::Usable(const Room& room, Reserve reserve) const {
  if (room.free_inodes < InodesNeeded(reserve)) return 0;
  const segment::Geometry& geometry = pool_->root().geometry;
  const uint64_t catalog_bytes = pool_->root().TableBytes() + pool_->catalog().change_bytes() / 2;
  if (reserve == Reserve::kUse) return Less(room.free_bytes, catalog_bytes + kSlackBytes / 2);
  const uint64_t limit = ShardLimit(room, geometry);
  return Less(room.free_bytes, 2 * catalog_bytes + kSlackBytes + limit + Overhead(geometry, limit));
}

Error SpaceMap::Refusal(const Room& room, Reserve reserve, size_t needed_disks) const {
  const std::string& path = pool_->DiskOf(room.disk).path;
  if (!room.status.ok()) {
    return {ErrorCode::kIo,
            fmt::format("{}: {}, so fewer than {} disks can take shards; see `weft status`", path,
                        room.status.Message(), needed_disks)};
  }
  const bool has_bytes = Usable({.free_bytes = room.free_bytes, .total_bytes = room.total_bytes},
                                reserve) >= SmallestShardBytes();
  return {ErrorCode::kNoSpace,
          fmt::format("no {} left on {}, so fewer than {} disks have room; free some with `weft "
                      "rm` and `weft compact`, or use `weft add-disk`",
                      has_bytes && room.free_inodes < InodesNeeded(reserve) ? "inodes" : "space",
                      path, needed_disks)};
}

Placement SpaceMap::Place(const segment::Geometry& geometry, Reserve reserve) const {
  std::vector<Room> chosen = rooms_;
  std::erase_if(chosen, [&](const Room& room) { return !pool_->DiskOf(room.disk).writable(); });
  const std::set<DiskNumber> preferred = PreferredDisks(pool_->root());
  std::ranges::stable_sort(chosen, std::greater<>(), [&](const Room& room) {
    // A preference outweighs two shards of emptiness, until the disk is nearly full.
    const uint64_t usable = Usable(room, reserve);
    const uint64_t bonus = preferred.contains(room.disk) ? 2 * ShardLimit(room, geometry) : 0;
    return std::tuple(usable >= SmallestShardBytes(), !room.leaving,
                      room.emptiness + static_cast<int64_t>(usable > 4 * bonus ? bonus : 0));
  });
  chosen.resize(std::min<size_t>(chosen.size(), geometry.shards()));

  Placement placement;
  uint64_t block_bytes = UINT32_MAX;
  for (const Room& room : chosen) {
    const uint64_t usable = AlignDown(Usable(room, reserve));
    if (usable < SmallestShardBytes()) throw Refusal(room, reserve, chosen.size());
    block_bytes =
        std::min({block_bytes, ShardLimit(room, geometry), usable - Overhead(geometry, usable)});
    placement.disks.push_back(room.disk);
  }
  for (const catalog::Member& member : pool_->root().members) {
    if (placement.disks.size() < geometry.shards() && !pool_->DiskOf(member.number).writable()) {
      placement.disks.push_back(member.number);
    }
  }
  std::ranges::sort(placement.disks);
  // Its data start where the last segment's ended, so even a few segments load all disks alike.
  const auto turn =
      static_cast<ptrdiff_t>(pool_->root().placed_segments * geometry.k % placement.disks.size());
  std::rotate(placement.disks.begin(), placement.disks.begin() + turn, placement.disks.end());
  placement.capacity_bytes =
      std::min(AlignDown(pool_->root().segment_bytes), block_bytes * geometry.k);
  if (pool_->NewFraming())
    placement.capacity_bytes = std::min(placement.capacity_bytes, kMaxFramedBytes);
  return placement;
}

std::optional<Placement> SpaceMap::PlaceWhole(const segment::Geometry& geometry, Reserve reserve,
                                              uint64_t bytes) const {
  const uint64_t length = io::AlignUp(bytes);
  if (StoredBytes(length) > catalog::kMaxSegmentBytes) return std::nullopt;
  std::vector<Room> roomy = rooms_;
  std::erase_if(roomy, [&](const Room& room) {
    return !pool_->DiskOf(room.disk).writable() ||
           Usable(room, reserve) < ShardBytes(geometry, length);
  });
  if (roomy.size() < std::min<size_t>(geometry.shards(), pool_->CountWritable()))
    return std::nullopt;
  Placement placement = SpaceMap(*pool_, std::move(roomy)).Place(geometry, reserve);
  placement.capacity_bytes = std::max(placement.capacity_bytes, length);
  return placement;
}

bool SpaceMap::CanPlace(const segment::Geometry& geometry, Reserve reserve) const {
  size_t writable = 0;
  size_t roomy = 0;
  for (const Room& room : rooms_) {
    if (!pool_->DiskOf(room.disk).writable()) continue;
    ++writable;
    // Place names a disk that could not be measured, which is no lack of room.
    roomy += !room.status.ok() || Usable(room, reserve) >= SmallestShardBytes() ? 1U : 0U;
  }
  return roomy >= std::min<size_t>(writable, geometry.shards());
}

bool SpaceMap::Fits(DiskNumber disk, uint64_t shard_bytes, Reserve reserve) const {
  const Room* room = Find(disk);
  return room != nullptr && Usable(*room, reserve) >= shard_bytes;
}

void SpaceMap::ThrowIfSick(std::string_view consequence, std::optional<DiskNumber> except) const {
  for (const Disk& disk : pool_->disks()) {
    if (!disk.number || disk.number == except || disk.write_failure.full()) continue;
    const Room* room = Find(*disk.number);
    const std::string cause = !disk.writable() || room == nullptr ? disk.detail
                              : !room->status.ok()                ? room->status.Message()
                              : room->read_only                   ? "it is mounted read-only"
                                                                  : "";
    if (cause.empty()) continue;
    throw Error(ErrorCode::kUnavailable,
                fmt::format("{} is not usable ({}), and without it {}; see `weft status`",
                            disk.path, cause, consequence));
  }
}

bool SpaceMap::HasRoomForChanges() const {
  const segment::Geometry& geometry = pool_->root().geometry;
  const auto roomy = std::ranges::count_if(rooms_, [&](const Room& room) {
    const uint64_t limit = ShardLimit(room, geometry);
    return !room.status.ok() || Usable(room, Reserve::kUse) >= limit + Overhead(geometry, limit);
  });
  const size_t needed = std::max<size_t>(geometry.shards(), pool_->root().members.size() / 2 + 1);
  return static_cast<size_t>(roomy) >= std::min(needed, rooms_.size());
}

void SpaceMap::RequireRoomForChanges() const {
  if (HasRoomForChanges()) return;
  throw Error(ErrorCode::kNoSpace,
              "no space left for the catalog to grow; free some with `weft rm`, `weft snapshot "
              "delete` and `weft compact`, or use `weft add-disk`");
}

std::optional<DiskNumber> SpaceMap::PlaceShard(const SegmentRecord& record) const {
  const Room* best = nullptr;
  for (const Room& room : rooms_) {
    if (room.leaving || record.IsOn(room.disk) ||
        !Fits(room.disk, record.layout.shard_bytes(), Reserve::kKeep)) {
      continue;
    }
    if (best == nullptr || room.emptiness > best->emptiness) best = &room;
  }
  return best == nullptr ? std::nullopt : std::optional(best->disk);
}

void SpaceMap::Charge(DiskNumber disk, int64_t bytes) {
  const auto room = std::ranges::find(rooms_, disk, &Room::disk);
  if (room == rooms_.end()) return;
  room->free_bytes =
      static_cast<uint64_t>(std::max<int64_t>(static_cast<int64_t>(room->free_bytes) - bytes, 0));
  room->emptiness -= bytes;
}

uint64_t SpaceMap::FullSegmentBytes(const segment::Geometry& geometry) const {
  uint64_t bytes = AlignDown(pool_->root().segment_bytes);
  for (const Room& room : rooms_) bytes = std::min(bytes, ShardLimit(room, geometry) * geometry.k);
  return bytes;
}

uint64_t SpaceMap::Capacity(const segment::Geometry& geometry, Reserve reserve) const {
  std::vector<uint64_t> block_bytes;
  for (const Room& room : rooms_) {
    const uint64_t limit = ShardLimit(room, geometry);
    const uint64_t overhead = Overhead(geometry, limit);
    const uint64_t usable = Usable(room, reserve);
    block_bytes.push_back(Less(usable, segment::DivideUp(usable, limit + overhead) * overhead));
  }
  return codes::UsableBytes(block_bytes, geometry.k, geometry.m);
}

}  // namespace weft::pool
