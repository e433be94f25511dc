#include "live/block_fetch.h"

#include <algorithm>
#include <utility>

#include "base/copy.h"
#include "segment/batch.h"
#include "segment/ranges.h"

namespace weft::live {

namespace {

uint64_t UnitBytes(const segment::ShardSet& shards) {
  return shards.frames ? shards.frames->framing.frame_bytes : shards.layout().block_bytes;
}

}  // namespace

// Returns whether any is lacking.
bool BlockFetch::WantBlocks(const segment::ShardSet& shards, ByteRange range) {
  const segment::Layout& layout = shards.layout();
  const uint64_t unit_bytes = UnitBytes(shards);
  bool lacks_any = false;
  const uint64_t end = std::min(range.end(), shards.content_bytes());
  for (uint64_t offset = range.offset - range.offset % unit_bytes; offset < end;
       offset += unit_bytes) {
    const Place place{layout.id, offset};
    if (blocks_.contains(place) || lacking_.contains(place)) continue;
    if (io::BufferRef block = cache_.FindBlock(layout.id, offset)) {
      blocks_[place] = std::move(block);
    } else {
      lacking_[place] = std::min<uint64_t>(unit_bytes, shards.content_bytes() - offset);
      lacks_any = true;
    }
  }
  return lacks_any;
}

void BlockFetch::Want(const segment::ShardSet& shards, ByteRange range, bool may_grow) {
  const segment::Layout& layout = shards.layout();
  const uint64_t stretch_bytes = segment::StripesPerBatch(layout) * layout.stripe_bytes();
  const uint64_t stretch = range.offset / stretch_bytes;
  constexpr size_t kMaxGrownBytes = size_t{4} << 20;
  may_grow = may_grow && lacking_.size() * UnitBytes(shards) < kMaxGrownBytes;
  if (WantBlocks(shards, range) && may_grow && cache_.NoteMiss(layout.id, stretch)) {
    WantBlocks(shards, {stretch * stretch_bytes, stretch_bytes});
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
