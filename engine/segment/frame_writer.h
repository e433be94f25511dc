#pragma once

#include <deque>

#include "context/context.h"
#include "segment/framing.h"

namespace weft::segment {

// Stored bytes of a segment, at the start of a buffer.
struct StoredBatch {
  ByteRange range;
  io::BufferRef buffer;
};

// Turns the content of one segment into its stored bytes, in batches that have room for their
// parity. Each frame is sealed once, under a salt that no other segment has.
class FrameWriter {
 public:
  // The key is needed if the framing has a salt.
  FrameWriter(Context& context, SegmentId id, const Geometry& geometry, Framing framing,
              uint64_t capacity_bytes, const seal::MasterKeyRef& key);

  // Takes whole frames, unless they are the last. Gives the batches that are now complete. After
  // the last content that is all of them, and none only if the segment is empty.
  std::vector<StoredBatch> Add(base::ByteView content, bool is_last);

  const Framing& framing() const { return framing_; }  // Its length is that so far.
  uint64_t most_stored_bytes() const { return most_stored_bytes_; }

  // Where each frame so far is stored, and the batch that is not complete yet, if there is one.
  const std::vector<ByteRange>& places() const { return places_; }
  std::optional<StoredBatch> filling() const;

 private:
  std::vector<base::ByteView> Shrink(base::ByteView content, std::span<uint8_t> scratch);
  void Store(uint64_t first_frame, std::span<const base::ByteView> payloads);
  void StoreTrailer();
  ByteRange Extend(uint64_t bytes);
  std::span<uint8_t> RoomAt(ByteRange place);
  void CopyTo(uint64_t offset, base::ByteView bytes);

  Context& context_;
  SegmentId id_;
  Geometry geometry_;
  Framing framing_;
  uint64_t most_stored_bytes_;
  Cipher cipher_{};
  std::optional<seal::Secret> key_;
  std::vector<ByteRange> places_;
  std::deque<StoredBatch> batches_;  // Their ranges are what they can take.
  uint64_t stored_bytes_ = 0;
  bool is_backing_off_ = false;
};

}  // namespace weft::segment
