#include "segment/frames.h"

#include "base/copy.h"
#include "segment/compression.h"

namespace weft::segment {
namespace {

constexpr size_t kPlaceBytes = 2 * sizeof(uint32_t);

}  // namespace

FrameIndex::FrameIndex(std::span<const ByteRange> places)
    : buffer_(std::make_shared<io::Buffer>(places.size() * kPlaceBytes)) {
  uint8_t* next = buffer_->bytes().data();
  for (const ByteRange place : places) {
    base::Store(static_cast<uint32_t>(place.offset), next);
    base::Store(static_cast<uint32_t>(place.length), next + sizeof(uint32_t));
    next += kPlaceBytes;
  }
}

ByteRange FrameIndex::Place(uint64_t frame) const {
  const uint8_t* place = &buffer_->bytes()[frame * kPlaceBytes];
  return {base::Load<uint32_t>(place), base::Load<uint32_t>(place + sizeof(uint32_t))};
}

ByteRange Frames::Place(uint64_t frame) const {
  if (framing.level != 0) return index.value().Place(frame);
  const ByteRange content = framing.Content(frame);
  return {content.offset + frame * framing.overhead_bytes(),
          content.length + framing.overhead_bytes()};
}

FrameOpener::FrameOpener(SegmentId id, const Frames& frames) : id_(id), frames_(frames) {
  if (!frames.framing.salt) return;
  if (!frames.key) throw seal::KeyIsNeeded();
  sealer_.emplace(frames.key->cipher(),
                  frames.key->Derive(seal::Purpose::kSegment, *frames.framing.salt));
}

bool FrameOpener::Open(uint64_t frame, base::ByteView stored, std::span<uint8_t> content) {
  const Framing& framing = frames_.framing;
  const std::optional<FrameHeader> header =
      DecodeFrameHeader(id_, frames_.Place(frame).offset, stored);
  if (!header || header->number != frame || header->payload_bytes > content.size() ||
      header->payload_bytes + framing.overhead_bytes() != stored.size()) {
    return false;
  }
  const bool is_raw = header->payload_bytes == content.size();
  base::ByteView payload = stored.subspan(kFrameHeaderBytes);
  if (sealer_) {
    if (!is_raw) compressed_.resize(header->payload_bytes);
    const std::span<uint8_t> opened = is_raw ? content : compressed_;
    if (!sealer_->Open(frame, BoundToFrame(id_, framing, frame), payload, opened)) return false;
    payload = opened;
  } else if (is_raw) {
    base::Copy(payload, content.data());
  }
  return is_raw || Decompress(payload, content);
}

}  // namespace weft::segment
