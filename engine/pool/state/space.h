// Where there is room, and so where shards go.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pool/state/open_pool.h"

namespace weft::pool {

// Each disk keeps back room for the catalog to be rewritten, and for one shard: what compaction
// needs to make progress in a full pool.
enum class Reserve : uint8_t { kKeep, kUse };

struct Placement {
  std::vector<DiskNumber> disks;  // By shard.
  uint64_t capacity_bytes = 0;
};

// For a refusal: "12 MiB", rounded up so that freeing that much is enough.
std::string DescribeLack(uint64_t lacking_bytes);

// A disk is leaving for as long as someone holds this lock, which is on its directory of shards. So
// the mark ends with the command that drains the disk, however that ends.
io::FileRef MarkLeaving(io::FileSystem& files, const Disk& disk);
bool IsLeaving(io::FileSystem& files, const Disk& disk);

// The pool's own, less the parity that no disk can take, as far as min-parity allows that.
segment::Geometry WritableGeometry(OpenPool& pool);

// The writable disks' free space, measured once and then kept up to date by its user.
class SpaceMap {
 public:
  struct Room {
    DiskNumber disk{};
    uint64_t free_bytes = 0;  // Its share, if several disks are on one file system.
    uint64_t total_bytes = 0;

    // Shards go where this is highest. It is the free space, but disks that share a file system
    // differ by what each holds.
    int64_t emptiness = 0;

    bool leaving = false;  // It is being drained, and takes shards only where no other can.

    uint64_t free_inodes = UINT64_MAX;
    bool known = true;  // If not, it counts as endless.
    bool read_only = false;
    io::Status status;  // Not ok if it could not be measured, and so has no room.
  };

  struct Sharer {
    DiskNumber disk{};
    uint64_t used_bytes = 0;  // By its shards.
    io::Space space;
  };

  // The rooms of the disks that are on one file system.
  static std::vector<Room> ShareOut(const std::vector<Sharer>& sharers);

  explicit SpaceMap(OpenPool& pool);

  // From an earlier measurement. It asks no disk.
  SpaceMap(OpenPool& pool, std::vector<Room> rooms) : pool_(&pool), rooms_(std::move(rooms)) {}

  const std::vector<Room>& rooms() const { return rooms_; }
  const Room* Find(DiskNumber disk) const;

  // For the next segment, on the emptiest disks; shorter than usual where space is running out.
  // With fewer than k+m writable disks, the other shards are assigned to absent ones. Throws
  // kNoSpace.
  Placement Place(const segment::Geometry& geometry, Reserve reserve) const;

  // The same for a segment that takes at least that many bytes. Nothing if too few disks have room.
  std::optional<Placement> PlaceWhole(const segment::Geometry& geometry, Reserve reserve,
                                      uint64_t bytes) const;

  bool CanPlace(const segment::Geometry& geometry, Reserve reserve) const;

  // The emptiest disk that has room for one more shard of this segment, and none yet.
  std::optional<DiskNumber> PlaceShard(const SegmentRecord& record) const;
  bool Fits(DiskNumber disk, uint64_t shard_bytes, Reserve reserve) const;

  // Comes before a refusal for want of room, which a disk that takes no shards may be the cause of.
  // Throws kUnavailable, naming that disk.
  void ThrowIfSick(std::string_view consequence, std::optional<DiskNumber> except = {}) const;

  // Whether the catalog may grow. Changes that store no data may use some of the reserve, and leave
  // what removals and compaction need.
  bool HasRoomForChanges() const;
  void RequireRoomForChanges() const;  // Throws kNoSpace.

  // Negative to give space back. Does nothing for a disk that is not writable.
  void Charge(DiskNumber disk, int64_t bytes);

  // What each shard of a new segment takes with that much content, if none of it shrinks.
  uint64_t ShardBytes(const segment::Geometry& geometry, uint64_t content_bytes) const;

  // How much more data fits.
  uint64_t Capacity(const segment::Geometry& geometry, Reserve reserve) const;

  // The length of a full segment on the smallest disk.
  uint64_t FullSegmentBytes(const segment::Geometry& geometry) const;

 private:
  uint64_t ShardLimit(const Room& room, const segment::Geometry& geometry) const;
  uint64_t StoredBytes(uint64_t content_bytes) const;
  uint64_t Overhead(const segment::Geometry& geometry, uint64_t block_bytes) const;
  uint64_t SmallestShardBytes() const;
  uint64_t Usable(const Room& room, Reserve reserve) const;
  Error Refusal(const Room& room, Reserve reserve, size_t needed_disks) const;

  OpenPool* pool_;
  std::vector<Room> rooms_;
};

// Segments take turns through groupings of all disks. This is which group of its grouping the next
// takes.
uint64_t PlaceInGrouping(const catalog::Root& root);

}  // namespace weft::pool
