#pragma once

#include <memory>
#include <span>
#include <vector>

#include "live/open_segment.h"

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
class Intake {
 public:
  using Rooms = std::vector<pool::SpaceMap::Room>;

  // `pool` shows the latest instant at each call.
  Intake(pool::OpenPool& pool, Rooms rooms);

  bool HasRoom();
  bool HasRoomForChanges() { return space_.HasRoomForChanges(); }

  // Adds to `extents`, at `offset` in the file. Returns how many bytes there was room for.
  size_t Append(std::span<const uint8_t> bytes, uint64_t offset,
                std::vector<catalog::FileExtent>& extents);

  // Those that are full, or end their segment, in order.
  std::vector<Parcel> TakeParcels() { return std::exchange(parcels_, {}); }

  // Ends the segment. All bytes so far belong to the next commit.
  void Seal();

  // The sealed segments are in the catalog now.
  void NoteCommit();

  // As measured after that, and before any other segment has touched the disks.
  void SetRooms(Rooms rooms);

  const std::shared_ptr<const OpenSegments>& segments() const { return segments_; }
  size_t unsealed_segments() const { return segments_->size() - sealed_segments_; }
  uint64_t unsealed_bytes() const { return unsealed_bytes_; }

 private:
  std::span<uint8_t> Room();
  void Advance(size_t bytes);
  void BeginSegment();
  void EndParcel(bool ends_segment);
  void Charge(const OpenSegment& segment, uint64_t length);

  pool::OpenPool& pool_;
  segment::Geometry geometry_;
  pool::SpaceMap space_;
  uint64_t placed_segments_;
  std::shared_ptr<const OpenSegments> segments_ = std::make_shared<OpenSegments>();
  size_t sealed_segments_ = 0;
  std::vector<uint64_t> ended_lengths_;  // Of the first unsealed segments.
  uint64_t unsealed_bytes_ = 0;
  Parcel filling_;  // It has no segment between two.
  size_t filling_capacity_ = 0;
  uint64_t length_ = 0;  // Of its segment.
  std::vector<Parcel> parcels_;
};

}  // namespace weft::live
