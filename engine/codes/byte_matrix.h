#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "weft/codes/matrix.h"

namespace weft::codes {

// A matrix over Field::Bytes() whose rows the SIMD kernels combine. The kernels multiply buffers by
// constants, so here the rows are the buffers, and the word that is coded gives the constants.
class ByteMatrix {
 public:
  // In rows and in columns: enough for any Reed-Solomon code over that field.
  static constexpr size_t kMaxSide = 320;

  explicit ByteMatrix(const Matrix& matrix);
  ByteMatrix(const ByteMatrix&) = delete;
  ByteMatrix& operator=(const ByteMatrix&) = delete;

  // As Matrix::CombineRows, for weights that the caller has checked.
  Word CombineRows(std::span<const Symbol> weights) const;

 private:
  size_t columns_;
  size_t row_bytes_;  // Padded to whole vectors.
  std::vector<uint8_t> bytes_;
  std::vector<const uint8_t*> rows_;
};

}  // namespace weft::codes
