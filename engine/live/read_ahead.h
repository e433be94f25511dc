#pragma once

#include <deque>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "live/instant.h"
#include "live/read_cache.h"

namespace weft::live {

// Something wrong that a read came across.
struct Finding {
  segment::SegmentId segment{};
  std::string disk;
  segment::ShardFault fault;
};

// A node, and what it is read through.
struct Located {
  const Instant& instant;
  pool::OpenPool& pool;
  catalog::Tree& tree;
  catalog::Inode inode;
  uint64_t snapshot = 0;
  bool is_latest = true;  // Else another writer has removed it, and an older instant has it.
};

// Carries out one read of a file at a time. While reads follow one another it reads further ahead.
// Between reads it pins nothing, so a commit may remove a segment that it has planned to read.
class ReadAhead {
 public:
  // The offsets at which a read would use what it has read, or is reading ahead.
  struct Position {
    NodeId file = 0;
    uint64_t first = 0;
    uint64_t last = 0;
    bool is_at_end = true;
    bool is_stream = false;  // It reads ahead, or has read the start of a file.

    bool is_free() const { return is_at_end || !is_stream; }

    bool Continues(NodeId node, uint64_t offset) const {
      return node == file && offset >= first && offset <= last;
    }

    // What it will be during that read.
    Position While(NodeId node, ByteRange range) const;
  };

  ReadAhead(Context& context, ReadCache& cache);

  Position position() const;

  // Gives the bytes, less those past the end of the file. They last until the next call. Gives
  // nothing if some cannot be read, and Reset has to follow then, or if it throws.
  std::optional<std::vector<std::span<const uint8_t>>> Read(NodeId node, const Located& file,
                                                            ByteRange range,
                                                            uint64_t max_ahead_bytes);

  // Whether all that it holds was planned from this instant's generation alone.
  bool IsPlannedFrom(const Instant& instant) const {
    return serial_ == instant.serial && !reads_open_segment_;
  }

  std::vector<Finding> TakeFindings() { return std::exchange(findings_, {}); }

  // Forgets everything, and closes every file.
  void Reset();

 private:
  // Bytes of a file that are no hole: in memory, or else on the disks.
  struct Part {
    catalog::FileExtent extent;
    std::optional<segment::Piece> bytes;
  };
  struct Chunk {
    uint64_t offset = 0;
    segment::Piece piece;
    std::vector<uint8_t> copy;  // Holds a small piece, which would tie up a large buffer.

    uint64_t end() const { return offset + piece.bytes.size(); }
  };

  void Restart(uint64_t offset);
  void Plan(NodeId node, const Located& file, ByteRange range, uint64_t max_ahead_bytes);
  std::vector<Part> PartsUpTo(const Located& file, uint64_t end);
  void Place(const Located& file, segment::SegmentId id);
  std::vector<Part> ThroughCache(const Located& file, std::vector<Part> parts);
  void PlanUpTo(const Located& file, uint64_t end);
  std::shared_ptr<segment::ShardSet> OpenShards(segment::SegmentId id);
  void LoadNext();

  ReadCache& cache_;
  segment::RangeReader reader_;
  std::map<segment::SegmentId, std::shared_ptr<segment::ShardSet>> places_;  // Never opened.
  std::deque<std::pair<segment::SegmentId, std::shared_ptr<segment::ShardSet>>> opened_;
  std::deque<Chunk> loaded_;
  std::deque<Part> waiting_;
  std::vector<Finding> findings_;

  NodeId node_ = 0;
  uint64_t content_id_ = 0;
  uint64_t size_ = 0;
  uint64_t serial_ = 0;  // Of the instant from which it planned the oldest of what it holds.
  uint64_t run_start_ = 0;
  uint64_t kept_start_ = 0;
  uint64_t planned_end_ = 0;
  ByteRange last_;
  bool is_scattered_ = false;
  bool reads_open_segment_ = false;  // Its files grow, so they are opened anew for each read.
};

}  // namespace weft::live
