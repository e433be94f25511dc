// Patterns in the coefficients of a pass that save multiplications. They are recognised from the
// coefficients alone, so any matrix that has one gains, and none changes a byte of the result.
#pragma once

#include <cstddef>
#include <cstdint>

namespace weft::kernels {

struct Pass;

enum class Form : uint8_t {
  kDense,  // None of these.
  // Row 0 is all ones.
  kXorRow,
  // The rows add up to ones, and to zeros in the last rows-1 columns. They do when they give the
  // lost data shards of a stripe that still has its XOR parity.
  kXorOfRows,
  // In each 2×2 block that starts at an even row and column, the four coefficients add up to zero.
  kPairs,
  // The same from row 1 on. A Cauchy matrix on counting points has this form for an odd k, and
  // kPairs for an even one.
  kPairsAfterRow,
  // The same from row 2 on. Row 0 is all ones, and the two in each pair of row 1 differ by 1.
  kUnitPairs,
  // Two or three rows: 1, x and x², where x is GrayPoint(column, columns).
  kGray,
};

// For `index` from 0 to 255, each byte once. Neighbours differ in one bit, which is bit 0 for an
// even index and the next one. The point of `origin` is zero.
constexpr uint8_t GrayPoint(size_t index, size_t origin) {
  const size_t offset = index ^ origin;
  return static_cast<uint8_t>(offset ^ offset >> 1);
}

// The form that takes the least work, of those that the coefficients have.
Form RecogniseForm(const Pass& pass);

bool HasXorRow(const Pass& pass);

}  // namespace weft::kernels
