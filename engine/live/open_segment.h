#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "pool/state/space.h"
#include "segment/encoder.h"

namespace weft::live {

// A segment that no commit has made durable yet. Each of its batches can be read all the same: from
// memory while something holds its buffer, and from the unfinished shard files after that. The
// writes to the disks are the last to hold it. With frames, the same goes for its stored bytes,
// once the content has been framed. Any thread may call it.
class OpenSegment {
 public:
  OpenSegment(segment::SegmentId id, const segment::Geometry& geometry, pool::Placement placement);

  segment::SegmentId id() const { return id_; }
  const pool::Placement& placement() const { return placement_; }

  // Comes before any extent in the batch can be seen.
  void AddBatch(ByteRange range, const io::BufferRef& buffer);

  // Comes before the upkeep lets go of that batch's buffer.
  void NoteEncoded(const segment::Encoded& so_far);

  // How much of the range lies in its first batch, and those bytes if they are in memory.
  std::pair<uint64_t, std::optional<segment::Piece>> Recall(ByteRange range) const;

  // They hold every batch for which Recall has given nothing.
  std::shared_ptr<segment::ShardSet> OpenShards(pool::OpenPool& pool) const;

 private:
  struct Batch {
    uint64_t offset = 0;
    std::weak_ptr<io::Buffer> buffer;
  };

  const segment::SegmentId id_;
  const pool::Placement placement_;
  mutable std::mutex mutex_;
  std::map<uint64_t, Batch> batches_;  // By where each can end.
  segment::Encoded encoded_;           // Without its frame writer, for which the rest stands.
  std::optional<segment::Framing> framing_;
  std::vector<ByteRange> places_;
  std::optional<segment::StoredBatch> filling_;
};
using OpenSegments = std::vector<std::shared_ptr<OpenSegment>>;

}  // namespace weft::live
