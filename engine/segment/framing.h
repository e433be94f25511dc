// Frames: the layer between a segment's content and its stored bytes, where it is compressed or
// encrypted. Extents name places in the content. Checksums and parity cover the stored bytes, so
// all below this layer needs no key. docs/format.md has the layout.
#pragma once

#include "seal/master_key.h"
#include "segment/layout.h"

namespace weft::segment {

inline constexpr size_t kFrameHeaderBytes = 20;
inline constexpr size_t kFooterBytes = 78;
inline constexpr uint32_t kMinFrameBytes = 256;
inline constexpr uint32_t kMaxFrameBytes = uint32_t{1} << 20;
inline constexpr std::string_view kFrameMagic = "wfrm";

struct Framing {
  uint64_t length = 0;             // Of the content.
  uint32_t frame_bytes = 0;        // How much of that each frame but the last has.
  uint8_t level = 0;               // That of zstd, or 0 for no compression.
  std::optional<seal::Salt> salt;  // If it is sealed.

  uint64_t frames() const { return DivideUp(length, frame_bytes); }
  ByteRange Content(uint64_t frame) const {
    return {frame * frame_bytes, std::min<uint64_t>(frame_bytes, length - frame * frame_bytes)};
  }

  size_t overhead_bytes() const { return kFrameHeaderBytes + (salt ? seal::kTagBytes : 0); }

  // Frames that are not compressed have one length, and need no index.
  uint64_t index_bytes() const { return level == 0 ? 0 : sizeof(uint32_t) * frames(); }

  // For that much content, if none of it shrinks.
  uint64_t MostStoredBytes(uint64_t content_bytes) const;

  bool Suits(const Layout& layout) const;
  bool operator==(const Framing&) const = default;
};

// How much content is framed at once: whole frames, and about a batch.
uint64_t ContentPerBatch(const Geometry& geometry, const std::optional<Framing>& framing);

struct FrameHeader {
  uint32_t number = 0;
  uint32_t payload_bytes =
      0;  // Without the tag. It is compressed if it is shorter than the content.
};

// A header holds only at its own place in its own segment.
void EncodeFrameHeader(SegmentId id, uint64_t offset, FrameHeader header, std::span<uint8_t> to);
std::optional<FrameHeader> DecodeFrameHeader(SegmentId id, uint64_t offset, base::ByteView bytes);

// What a frame's tag covers beside its payload.
base::Bytes BoundToFrame(SegmentId id, const Framing& framing, uint64_t frame);

// The last bytes of a segment. A mend of the catalog recovers the framing from them.
base::Bytes EncodeFooter(SegmentId id, const Framing& framing);
std::optional<Framing> DecodeFooter(const Layout& layout, base::ByteView bytes);

}  // namespace weft::segment
