// Takes shards piece by piece through scratch memory, whose size does not depend on their length.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>

#include "kernels/transform.h"
#include "weft/codec.h"

namespace weft::codec {

// Some buffers, side by side as the kernels take them.
template <class Byte>
class Gathered {
 public:
  Gathered(std::span<Byte* const> shards, std::span<const uint8_t> indices, size_t offset = 0)
      : count_(indices.size()) {
    for (size_t i = 0; i < count_; ++i) buffers_[i] = shards[indices[i]] + offset;
  }

  std::span<Byte* const> buffers() const { return {buffers_.data(), count_}; }

 private:
  size_t count_;
  std::array<Byte*, kMaxShards> buffers_;
};

// Calls `visit(position, bytes, scratch)` for pieces that cover [begin, end), while that returns
// true. Each is long enough for a transform, as the range is, so the last two may overlap.
template <class Visitor>
bool ForEachPiece(size_t begin, size_t end, size_t scratch_rows, const Visitor& visit) {
  constexpr size_t kScratchBytes = size_t{96} << 10;
  constexpr size_t kMostPieceBytes = 4096;
  struct alignas(kernels::kCacheLineBytes) CacheLine {
    uint8_t bytes[kernels::kCacheLineBytes];
  };
  const size_t lines = std::min(kScratchBytes / scratch_rows, kMostPieceBytes) / sizeof(CacheLine);
  const size_t piece_bytes = std::min(lines * sizeof(CacheLine), end - begin);
  const size_t stride = (piece_bytes / sizeof(CacheLine) + 1) | 1;  // Odd, to use all cache sets.
  const auto memory = std::make_unique_for_overwrite<CacheLine[]>(scratch_rows * stride);
  std::array<uint8_t*, kMaxShards> scratch;
  for (size_t row = 0; row < scratch_rows; ++row) {
    scratch[row] = reinterpret_cast<uint8_t*>(&memory[row * stride]);
  }
  for (size_t position = begin; position < end; position += piece_bytes) {
    const size_t bytes = std::clamp(end - position, kernels::Transform::kLeastBytes, piece_bytes);
    if (!visit(std::min(position, end - bytes), bytes, std::span(scratch).first(scratch_rows)))
      return false;
  }
  return true;
}

}  // namespace weft::codec
