#ifndef WEFT_LIVE_INTAKE_H_
#define WEFT_LIVE_INTAKE_H_

#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "catalog/log_record.h"
#include "live/open_segment.h"
#include "pool/state/space.h"
#include "weft/volume_types.h"

namespace weft::live {

// A batch of stripes that waits to be coded and written.
struct Parcel {
  std::shared_ptr<OpenSegment> segment;
  io::BufferRef buffer;  // Null if there are no bytes.
  size_t bytes = 0;
  bool begins_segment = false;
  bool ends_segment = false;
};

// Gives written bytes their place in new segments, and holds them in memory as parcels. It calls no
// disk: it goes by the space that was measured at the last commit. It lasts for one turn.
//
// It fills several segments at once, each in a *track*. A file that is written in order has a track
// to itself until it is closed, so that it reads back in order whoever wrote beside it. Others
// share one.
class Intake {
 public:
  using Rooms = std::vector<pool::SpaceMap::Room>;

  // `pool` shows the latest instant at each call. The tracks hold up to `memory_bytes` together.
  Intake(pool::OpenPool& pool, Rooms rooms, uint64_t memory_bytes);

  bool HasRoom();
  bool HasRoomForChanges() { return space_.HasRoomForChanges(); }

  // Adds to `extents`, at `offset` in the file. Returns how many bytes there was room for.
  size_t Append(NodeId file, std::span<const uint8_t> bytes, uint64_t offset,
                std::vector<catalog::FileExtent>& extents);
  void NoteClosed(NodeId file);

  // Those that are full, or end their segment. A segment's come in order.
  std::vector<Parcel> TakeParcels() { return std::exchange(parcels_, {}); }

  // Ends the segments. All bytes so far belong to the next commit. It keeps a copy of later ones
  // for the log, for as long as no more than `logged_bytes` come between two records.
  void Seal(uint64_t logged_bytes);

  // Those since the last call or Seal. Nothing if they were too many.
  std::optional<catalog::LoggedBytes> TakeUnlogged();

  // The sealed segments are in the catalog now.
  void NoteCommit();

  // As measured after that, and before any other segment has touched the disks.
  void SetRooms(Rooms rooms);

  const std::shared_ptr<const OpenSegments>& segments() const { return segments_; }
  size_t ended_segments() const { return ended_segments_; }  // Since the last Seal.
  size_t tracks() const { return tracks_.size(); }

 private:
  struct Track {
    Parcel filling;  // It has no segment between two.
    size_t filling_capacity = 0;
    uint64_t length = 0;  // Of its segment.
    std::optional<NodeId> owner;
    uint64_t owned_at = 0;  // The value of `taken_bytes_` at the owner's last write.
  };

  // The latest writes to a file that followed one another.
  struct Run {
    NodeId file = 0;
    ByteRange range;
  };

  uint64_t ExtendRun(NodeId file, ByteRange range);
  Track& Choose(NodeId file, ByteRange range);
  Track* WithRoom(Track& chosen);
  std::span<uint8_t> Room(Track& track);
  void Advance(Track& track, size_t bytes);
  void BeginSegment(Track& track);
  void EndParcel(Track& track, bool ends_segment);
  void Charge(const OpenSegment& segment, uint64_t length);

  pool::OpenPool& pool_;
  segment::Geometry geometry_;
  pool::SpaceMap space_;
  uint64_t placed_segments_;
  size_t most_tracks_;
  std::deque<Track> tracks_{1};
  std::deque<Run> runs_;  // The latest first.
  uint64_t taken_bytes_ = 0;
  std::shared_ptr<const OpenSegments> segments_ = std::make_shared<OpenSegments>();
  size_t sealed_segments_ = 0;
  size_t ended_segments_ = 0;
  std::map<const OpenSegment*, int64_t> charges_;  // For each disk of each unsealed segment.
  std::vector<Parcel> parcels_;
  std::optional<catalog::LoggedBytes> unlogged_;
  uint64_t unlogged_bytes_ = 0;
  uint64_t most_unlogged_bytes_ = 0;
};

}  // namespace weft::live

#endif  // WEFT_LIVE_INTAKE_H_
