#include "segment/framing.h"

#include "base/copy.h"
#include "segment/batch.h"
#include "weft/options.h"

namespace weft::segment {
namespace {

constexpr base::RecordKind kFooterRecord{"weftfrms", 1};

uint64_t HeaderCheck(SegmentId id, uint64_t offset, FrameHeader header) {
  std::array<uint8_t, 24> bytes{};
  base::Store(static_cast<uint64_t>(id), bytes.data());
  base::Store(offset, &bytes[8]);
  base::Store(header.number, &bytes[16]);
  base::Store(header.payload_bytes, &bytes[20]);
  return base::Checksum(bytes);
}

}  // namespace

uint64_t Framing::MostStoredBytes(uint64_t content_bytes) const {
  const Framing whole{content_bytes, frame_bytes, level};
  return content_bytes + whole.frames() * overhead_bytes() + whole.index_bytes() + kFooterBytes;
}

bool Framing::Suits(const Layout& layout) const {
  if (frame_bytes < kMinFrameBytes || frame_bytes > kMaxFrameBytes ||
      level > kMaxCompressionLevel || length == 0 || length > uint64_t{1} << 32) {
    return false;
  }
  const uint64_t most = MostStoredBytes(length);
  return layout.length <= most && layout.length >= (level == 0 ? most : most - length);
}

uint64_t ContentPerBatch(const Geometry& geometry, const std::optional<Framing>& framing) {
  const uint64_t bytes = StripesPerBatch(geometry) * geometry.stripe_bytes();
  return framing ? std::max<uint64_t>(bytes / framing->frame_bytes, 1) * framing->frame_bytes
                 : bytes;
}

void EncodeFrameHeader(SegmentId id, uint64_t offset, FrameHeader header, std::span<uint8_t> to) {
  base::Copy(base::AsBytes(kFrameMagic), to.data());
  base::Store(header.number, &to[4]);
  base::Store(header.payload_bytes, &to[8]);
  base::Store(HeaderCheck(id, offset, header), &to[12]);
}

std::optional<FrameHeader> DecodeFrameHeader(SegmentId id, uint64_t offset, base::ByteView bytes) {
  base::ByteReader reader(bytes);
  reader.Require(base::AsText(reader.Raw(kFrameMagic.size())) == kFrameMagic);
  const FrameHeader header{reader.Fixed<uint32_t>(), reader.Fixed<uint32_t>()};
  reader.Require(reader.Fixed<uint64_t>() == HeaderCheck(id, offset, header));
  return reader.ok() ? std::optional(header) : std::nullopt;
}

base::Bytes BoundToFrame(SegmentId id, const Framing& framing, uint64_t frame) {
  base::ByteWriter writer;
  const ByteRange content = framing.Content(frame);
  for (const uint64_t word : {static_cast<uint64_t>(id), content.offset, content.length})
    writer.Fixed(word);
  return writer.Take();
}

base::Bytes EncodeFooter(SegmentId id, const Framing& framing) {
  base::ByteWriter writer;
  writer.Fixed(static_cast<uint64_t>(id));
  writer.Fixed(framing.length);
  writer.Fixed(framing.frame_bytes);
  writer.Fixed(framing.level);
  writer.Fixed(static_cast<uint8_t>(framing.salt ? 1 : 0));
  writer.Raw(framing.salt.value_or(seal::Salt{}));
  return base::SealRecord(kFooterRecord, writer.bytes());
}

std::optional<Framing> DecodeFooter(const Layout& layout, base::ByteView bytes) {
  base::ByteReader reader(base::OpenRecord(kFooterRecord, bytes, "segment " + ToString(layout.id))
                              .value_or(base::ByteView()));
  reader.Require(SegmentId{reader.Fixed<uint64_t>()} == layout.id);
  Framing framing{reader.Fixed<uint64_t>(), reader.Fixed<uint32_t>(), reader.Fixed<uint8_t>()};
  const bool is_sealed = reader.Fixed<uint8_t>() != 0;
  const seal::Salt salt = seal::ReadSalt(reader);
  if (is_sealed) framing.salt = salt;
  return reader.Finished() && framing.Suits(layout) ? std::optional(framing) : std::nullopt;
}

}  // namespace weft::segment
