#include "segment/frame_search.h"

#include <algorithm>

#include "segment/ranges.h"

namespace weft::segment {
namespace {

// Empty if any of it is lost.
base::Bytes ReadStored(StoredReader& reader, const std::shared_ptr<ShardSet>& shards,
                       ByteRange range) {
  base::Bytes bytes;
  bool is_whole = true;
  for (reader.Want(shards, range); bytes.size() < range.length;) {
    const Piece piece = reader.Next();
    bytes.insert(bytes.end(), piece.bytes.begin(), piece.bytes.end());
    is_whole = is_whole && !piece.lost;
  }
  return is_whole ? bytes : base::Bytes();
}

uint64_t EndOfFrames(const Layout& layout, const Framing& framing) {
  return layout.length - kFooterBytes - framing.index_bytes();
}

bool MayBeLengthOf(const Framing& framing, uint64_t frame, uint64_t length) {
  return length > framing.overhead_bytes() &&
         length <= framing.Content(frame).length + framing.overhead_bytes();
}

// Empty if it is lost, or makes no sense.
std::vector<ByteRange> ReadPlaces(StoredReader& reader, const std::shared_ptr<ShardSet>& shards,
                                  const Framing& framing) {
  const uint64_t end = EndOfFrames(shards->layout(), framing);
  const base::Bytes index = ReadStored(reader, shards, {end, framing.index_bytes()});
  std::vector<ByteRange> places;
  uint64_t offset = 0;
  for (base::ByteReader lengths(index); !lengths.empty(); offset = places.back().end()) {
    places.push_back({offset, lengths.Fixed<uint32_t>()});
    if (!MayBeLengthOf(framing, places.size() - 1, places.back().length)) return {};
  }
  return offset == end ? places : std::vector<ByteRange>();
}

// Each header leads to the next. Behind one that is lost, it searches for the magic.
std::vector<ByteRange> SearchPlaces(StoredReader& reader, const std::shared_ptr<ShardSet>& shards,
                                    const Framing& framing) {
  const uint64_t end = EndOfFrames(shards->layout(), framing);
  std::vector<ByteRange> places(framing.frames());
  std::string window;  // The last bytes that were read, from where a header may start.
  uint64_t next = 0;
  reader.Want(shards, {0, end});
  for (uint64_t read = 0; read < end;) {
    window += base::AsText(reader.Next().bytes);
    const uint64_t start = std::min(next, read);
    read = start + window.size();
    while (next + kFrameHeaderBytes <= read) {
      const auto header =
          DecodeFrameHeader(shards->layout().id, next, base::AsBytes(window).subspan(next - start));
      const ByteRange place{next, header ? header->payload_bytes + framing.overhead_bytes() : 0};
      if (header && header->number < places.size() && place.end() <= end &&
          MayBeLengthOf(framing, header->number, place.length)) {
        next = (places[header->number] = place).end();
      } else {
        next = start + std::min(window.find(kFrameMagic, next - start + 1),
                                window.size() - kFrameMagic.size());
      }
    }
    window.erase(0, next - start);
  }
  return places;
}

}  // namespace

void LoadIndex(Context& context, const std::shared_ptr<ShardSet>& shards,
               const FaultHandler& on_fault) {
  Frames& frames = shards->frames.value();
  if (!frames.lacks_index()) return;
  StoredReader reader(context, on_fault);
  const std::vector<ByteRange> places = ReadPlaces(reader, shards, frames.framing);
  frames.is_index_final = !places.empty();
  frames.index = FrameIndex(places.empty() ? SearchPlaces(reader, shards, frames.framing) : places);
}

std::vector<ByteRange> LostContent(Context& context, const std::shared_ptr<ShardSet>& shards,
                                   const std::vector<ByteRange>& lost) {
  if (lost.empty() || !shards->frames) return lost;
  const Frames& frames = *shards->frames;
  if (lost.front().length >= shards->layout().length) return {{0, frames.framing.length}};
  LoadIndex(context, shards);
  std::vector<ByteRange> content;
  for (uint64_t frame = 0; frame < frames.framing.frames(); ++frame) {
    const ByteRange place = frames.Place(frame);
    const auto hole = std::ranges::upper_bound(lost, place.offset, {}, &ByteRange::end);
    if (place.length == 0 || (hole != lost.end() && hole->offset < place.end()))
      AppendRange(content, frames.framing.Content(frame));
  }
  return content;
}

std::optional<Framing> ReadFraming(Context& context, const std::shared_ptr<ShardSet>& shards) {
  const Layout& layout = shards->layout();
  if (layout.length < kFooterBytes) return std::nullopt;
  StoredReader reader(context, {});
  return DecodeFooter(layout,
                      ReadStored(reader, shards, {layout.length - kFooterBytes, kFooterBytes}));
}

}  // namespace weft::segment
