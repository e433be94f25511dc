// What a reader knows of the frames of one segment.
#pragma once

#include "segment/frame_writer.h"

namespace weft::segment {

// Where each frame is stored. A copy shares its memory.
class FrameIndex {
 public:
  // An empty place stands for a frame that cannot be found.
  explicit FrameIndex(std::span<const ByteRange> places);

  // From what buffer() gave.
  explicit FrameIndex(io::BufferRef buffer) : buffer_(std::move(buffer)) {}

  ByteRange Place(uint64_t frame) const;
  const io::BufferRef& buffer() const { return buffer_; }

 private:
  io::BufferRef buffer_;
};

struct Frames {
  Framing framing;
  seal::MasterKeyRef key;           // Null for a reader that has none, or needs none.
  std::optional<FrameIndex> index;  // Once it has been read. Only compressed frames need one.
  bool is_index_final = false;      // It is the stored one, so it holds for good.
  std::vector<StoredBatch>
      unwritten;  // Of an unfinished segment: what the disks may still lack, in order.

  bool lacks_index() const { return framing.level != 0 && !index; }
  ByteRange Place(uint64_t frame) const;
};

// Opens and decompresses frames, for one thread at a time.
class FrameOpener {
 public:
  // Throws kNoKey.
  FrameOpener(SegmentId id, const Frames& frames);

  // False unless the stored bytes are that very frame. `content` then holds rubbish.
  bool Open(uint64_t frame, base::ByteView stored, std::span<uint8_t> content);

 private:
  SegmentId id_;
  const Frames& frames_;
  std::optional<seal::Sealer> sealer_;
  base::Bytes compressed_;
};

}  // namespace weft::segment
