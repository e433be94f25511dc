#include "segment/batch.h"

#include <algorithm>

namespace weft::segment {
namespace {

// A request this long spends more time moving bytes than seeking, on a disk that spins.
constexpr uint64_t kRequestBytes = uint64_t{1} << 20;
constexpr uint64_t kMaxBatchBytes = uint64_t{8} << 20;

}  // namespace

uint64_t StripesPerBatch(const Geometry& geometry) {
  const uint64_t fitting = std::max<uint64_t>(kMaxBatchBytes / BatchBytes(geometry, 1), 1);
  return std::min(kRequestBytes / geometry.block_bytes, fitting);
}

size_t BatchBytes(const Geometry& geometry, uint64_t stripes) {
  return stripes * geometry.shards() * geometry.block_bytes;
}

std::span<uint8_t> Batch::Data(ByteRange range) const {
  return buffer->bytes().subspan(range.offset - first_stripe * layout.stripe_bytes(), range.length);
}

std::span<uint8_t> Batch::Block(uint64_t stripe, ShardIndex shard) const {
  const uint64_t bytes = layout.BlockBytes(stripe);
  const uint64_t row = stripe - first_stripe;
  const uint64_t offset = shard < layout.k ? row * layout.stripe_bytes() + shard * bytes
                                           : (shard * stripes() + row) * layout.block_bytes;
  return buffer->bytes().subspan(offset, bytes);
}

std::array<uint8_t*, kMaxShards> Batch::Blocks(uint64_t stripe) const {
  std::array<uint8_t*, kMaxShards> blocks{};
  for (ShardIndex shard = 0; shard < layout.shards(); ++shard) {
    blocks[shard] = Block(stripe, shard).data();
  }
  return blocks;
}

io::RequestRef Batch::Start(io::FileSystem& files, io::Operation operation, io::FileRef file,
                            ShardIndex shard, uint64_t first, uint64_t end) const {
  auto request = std::make_shared<io::Request>();
  request->operation = operation;
  request->file = std::move(file);
  request->offset = layout.Blocks(first, end).offset;
  request->buffer = buffer;
  auto& pieces = request->pieces;
  for (uint64_t stripe = first; stripe < end; ++stripe) {
    const std::span<uint8_t> block = Block(stripe, shard);
    if (!pieces.empty() && pieces.back().data() + pieces.back().size() == block.data()) {
      pieces.back() = {pieces.back().data(), pieces.back().size() + block.size()};
    } else {
      pieces.push_back(block);
    }
  }
  files.Submit(request);
  return request;
}

}  // namespace weft::segment
