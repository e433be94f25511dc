#include "codes/byte_matrix.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <memory>

#include "weft/kernels.h"

namespace weft::codes {
namespace {

constexpr size_t kVectorBytes = 64;

void NarrowToBytes(std::span<const Symbol> symbols, uint8_t* bytes) {
  std::transform(symbols.begin(), symbols.end(), bytes,
                 [](Symbol symbol) { return static_cast<uint8_t>(symbol); });
}

}  // namespace

ByteMatrix::ByteMatrix(const Matrix& matrix)
    : columns_(matrix.columns()),
      row_bytes_((columns_ + kVectorBytes - 1) / kVectorBytes * kVectorBytes),
      bytes_(matrix.rows() * row_bytes_ + kVectorBytes) {
  assert(matrix.field() == Field::Bytes() && matrix.rows() <= kMaxSide && columns_ <= kMaxSide);
  void* start = bytes_.data();
  size_t space = bytes_.size();
  auto* next = static_cast<uint8_t*>(std::align(kVectorBytes, 0, start, space));
  for (size_t row = 0; row < matrix.rows(); ++row, next += row_bytes_) {
    NarrowToBytes(matrix.Row(row), next);
    rows_.push_back(next);
  }
}

Word ByteMatrix::CombineRows(std::span<const Symbol> weights) const {
  assert(weights.size() <= rows_.size());
  if (weights.empty() || columns_ == 0) return Word(columns_);
  std::array<uint8_t, kMaxSide> factors;
  NarrowToBytes(weights, factors.data());
  alignas(kVectorBytes) std::array<uint8_t, kMaxSide> sum;
  uint8_t* const output = sum.data();
  Multiply({factors.data(), weights.size()}, {rows_.data(), weights.size()}, {&output, 1},
           row_bytes_);
  return {output, output + columns_};
}

}  // namespace weft::codes
