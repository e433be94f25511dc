#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "segment/frame_writer.h"
#include "segment/shard_writer.h"

namespace weft::segment {

// A segment, as far as it has been coded.
struct Encoded {
  Layout layout;
  ChecksumTable checksums;

  // If it is framed: its frames, and each batch of them that has gone to the disks. The writes are
  // the last to hold a buffer.
  std::optional<FrameWriter> frames;
  std::vector<std::pair<ByteRange, std::weak_ptr<io::Buffer>>> framed_batches;
};

// Turns a byte stream into segments. Reading the source, coding and writing overlap.
class Encoder {
 public:
  Encoder(Context& context, FailureHandler on_failure);

  // Starts a segment with at most `capacity_bytes` of content. All lengths here count content.
  void Begin(SegmentId id, const Geometry& geometry, uint64_t capacity_bytes,
             std::vector<ShardOutput> targets, const std::optional<Framing>& framing = {},
             const seal::MasterKeyRef& key = {});

  // Several segments may be begun, and be filled in turns. One is set aside only between two
  // batches.
  bool IsBetweenBatches() const;
  void SetAside();
  void Resume(SegmentId id);

  bool begun() const { return current_ != nullptr; }
  SegmentId id() const { return current_->layout.id; }
  uint64_t length() const { return current_->length; }
  uint64_t room_bytes() const { return current_->capacity_bytes - length(); }

  // Memory for the next bytes; not empty while there is room. Fill its start, then Append.
  std::span<uint8_t> Room();
  void Append(size_t bytes);

  // Leaves the last Room() to whoever is still filling it, and goes on in other memory. Gives what
  // holds that room. No read of AppendFrom may be in flight.
  io::BufferRef GiveUpRoom();

  // Appends the next `bytes` of Room() by reading them from a file. If the request fails or is
  // short, the segment holds arbitrary bytes there.
  io::RequestRef AppendFrom(io::FileRef file, uint64_t offset, size_t bytes);

  // In the place of Room and Append: codes a batch that the caller has filled, and starts to write
  // it. Only one that ends the segment may be short, or empty. Its bytes stay as they are.
  std::shared_ptr<const Encoded> AppendBatch(SegmentId id, io::BufferRef buffer, size_t bytes,
                                             bool ends_segment);

  void End();

  // As ShardWriter::Flush. No segment may be begun.
  std::vector<Written> Flush();

 private:
  // The layout's length is what has been appended, or with frames what has been coded.
  struct Segment : Encoded {
    uint64_t capacity_bytes = 0;
    std::vector<ShardOutput> targets;
    uint64_t batch_bytes = 0;
    uint64_t length = 0;
    bool ended = false;
    bool opened = false;
  };
  struct Filling {
    std::shared_ptr<Segment> segment;
    uint64_t offset = 0;
    uint64_t capacity_bytes = 0;
    uint64_t bytes = 0;
    io::BufferRef buffer;
    std::vector<io::RequestRef> reads;
  };

  void Open(Segment& segment, uint64_t most_bytes);
  void DispatchOldest();
  void Write(Segment& segment, const StoredBatch& stored);
  void WriteFrames(Segment& segment, base::ByteView content, bool is_last);
  void Encode(const Batch& batch, ChecksumTable& checksums);

  Context& context_;
  ShardWriter writer_;
  std::shared_ptr<Segment> current_;
  std::map<SegmentId, std::shared_ptr<Segment>> aside_;  // The others that are begun.
  std::map<SegmentId, Framing> framings_;  // Of those that have ended since the last Flush.
  std::deque<Filling> filling_;  // The last is being filled; the others wait for their reads.
};

}  // namespace weft::segment
