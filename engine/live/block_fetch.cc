#include "live/block_fetch.h"

#include <algorithm>
#include <utility>

#include "base/copy.h"
#include "segment/batch.h"
#include "segment/ranges.h"

namespace weft::live {

// Returns whether any is lacking.
bool BlockFetch::WantBlocks(const segment::Layout& layout, ByteRange range) {
  bool lacks_any = false;
  const uint64_t end = std::min(range.end(), layout.length);
  for (uint64_t offset = range.offset - range.offset % layout.block_bytes; offset < end;
       offset += layout.block_bytes) {
    const Place place{layout.id, offset};
    if (blocks_.contains(place) || lacking_.contains(place)) continue;
    if (io::BufferRef block = cache_.FindBlock(layout.id, offset)) {
      blocks_[place] = std::move(block);
    } else {
      lacking_[place] = std::min<uint64_t>(layout.block_bytes, layout.length - offset);
      lacks_any = true;
    }
  }
  return lacks_any;
}

void BlockFetch::Want(const segment::Layout& layout, ByteRange range, bool may_grow) {
  const uint64_t stretch_bytes = segment::StripesPerBatch(layout) * layout.stripe_bytes();
  const uint64_t stretch = range.offset / stretch_bytes;
  constexpr size_t kMaxGrownBytes = size_t{4} << 20;
  may_grow = may_grow && lacking_.size() * layout.block_bytes < kMaxGrownBytes;
  if (WantBlocks(layout, range) && may_grow && cache_.NoteMiss(layout.id, stretch)) {
    WantBlocks(layout, {stretch * stretch_bytes, stretch_bytes});
  }
}

void BlockFetch::Run(segment::RangeReader& reader) {
  for (const auto& [place, length] : lacking_) reader.Want({place.first, {place.second, length}});
  for (const auto& [place, length] : std::exchange(lacking_, {})) {
    auto block = std::make_shared<io::Buffer>(length);
    bool is_whole = true;
    for (uint64_t done = 0; done < length;) {
      const segment::Piece piece = reader.Next();
      base::Copy(piece.bytes, block->bytes().subspan(done).data());
      done += piece.bytes.size();
      is_whole = is_whole && !piece.lost;
    }
    if (is_whole) cache_.AddBlock(place.first, place.second, blocks_[place] = std::move(block));
  }
}

std::optional<std::vector<segment::Piece>> BlockFetch::Pieces(const segment::Extent& extent) const {
  std::vector<segment::Piece> pieces;
  for (uint64_t offset = extent.range.offset; offset < extent.range.end();
       offset += pieces.back().bytes.size()) {
    auto block = blocks_.upper_bound({extent.segment, offset});
    if (block == blocks_.begin() || (--block)->first.first != extent.segment) return std::nullopt;
    const ByteRange held{block->first.second, block->second->bytes().size()};
    const ByteRange part = segment::Intersect(held, {offset, extent.range.end() - offset});
    if (part.length == 0) return std::nullopt;
    pieces.push_back(
        {block->second->bytes().subspan(offset - held.offset, part.length), block->second});
  }
  return pieces;
}

}  // namespace weft::live
