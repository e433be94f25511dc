#pragma once

#include <deque>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "volume/live_volume.h"

namespace weft::volume {

// Something wrong that a read came across.
struct Finding {
  segment::SegmentId segment{};
  std::string disk;
  segment::ShardFault fault;
};

// Carries out one read of a live volume at a time, on a context of its own, so that the volume is
// free for others while the disks work. While reads follow one another it reads further ahead.
//
// Fetch touches nothing that the volume or another call does. The other calls need the volume.
class ReadLane {
 public:
  explicit ReadLane(Context& context);

  // Whether a read at this place would use what it has read, or is reading ahead.
  bool Continues(NodeId node, uint64_t offset) const;
  bool is_at_end() const { return last_.end() >= size_; }
  NodeId node() const { return node_; }

  // The volume's epoch when it planned the oldest of what it holds.
  uint64_t epoch() const { return epoch_; }

  void Plan(LiveVolume& volume, const Handle& handle, ByteRange range, uint64_t max_ahead_bytes);

  // Adds the planned bytes, less those past the end of the file. They last until the next Plan or
  // Reset. False if some cannot be read, which may be because a commit has removed their segment.
  bool Fetch(std::vector<std::span<const uint8_t>>& pieces);

  std::vector<Finding> TakeFindings() { return std::exchange(findings_, {}); }

  // Forgets everything, and closes every file. It must follow a Fetch that failed.
  void Reset();

 private:
  struct Chunk {
    uint64_t offset = 0;
    segment::Piece piece;
    std::vector<uint8_t> copy;  // Holds a small piece, which would tie up a large buffer.

    uint64_t end() const { return offset + piece.bytes.size(); }
  };

  void Restart(uint64_t offset);
  void PlanUpTo(LiveVolume& volume, const Located& file, uint64_t end);
  std::shared_ptr<segment::ShardSet> OpenShards(segment::SegmentId id);
  void LoadNext();

  io::FileSystem& files_;
  segment::RangeReader reader_;
  std::map<segment::SegmentId, std::shared_ptr<segment::ShardSet>> places_;  // Never opened.
  std::deque<std::pair<segment::SegmentId, std::shared_ptr<segment::ShardSet>>> opened_;
  std::deque<Chunk> loaded_;
  std::deque<ReadPart> waiting_;
  std::vector<Finding> findings_;

  NodeId node_ = 0;
  uint64_t content_id_ = 0;
  uint64_t size_ = 0;
  uint64_t epoch_ = 0;
  uint64_t run_start_ = 0;
  uint64_t kept_start_ = 0;
  uint64_t planned_end_ = 0;
  ByteRange last_;
  bool is_scattered_ = false;
};

}  // namespace weft::volume
