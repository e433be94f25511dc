// The sums of a step for the form kGray, by two XORs an input and a few doublings.
//
// Let t[j] be the XOR of inputs 0 to j. The point after the last is zero, so summing by parts gives
//
//   Σ x[j]·input[j] = Σ (x[j] + x[j+1])·t[j]
//
// Each x[j] + x[j+1] is a single bit: the lowest that is set in j+1. So each t[j] goes into the sum
// for one bit, and row 1 is those few sums times 1, 2, 4 and so on. Squaring is linear in this
// field, so row 2 is the same sums times 1, 4, 16 and so on.
#pragma once

#include "kernels/gf256.h"
#include "kernels/kernel.h"
#include "kernels/registers.h"

namespace weft::kernels {

// The number of columns has kBits bits.
template <class Multiplier, size_t kRowCount, size_t kWide, size_t kBits>
class GraySums {
 public:
  using Sum = Strip<Multiplier, kWide>;
  static constexpr size_t kRows = kRowCount;

  explicit GraySums(const Pass& pass) : columns_(pass.columns), inputs_(pass.inputs) {}

  void AddTo(Sum (&sums)[kRows], size_t position) const {
    Sum by_bit[kBits];
    WEFT_UNROLL for (size_t bit = 0; bit < kBits; ++bit) by_bit[bit] = Sum::Zero();
    WEFT_UNROLL for (size_t column = 0; column < kMaxColumns; ++column) {
      if (column >= kMinColumns && column >= columns_) break;
      sums[0] ^= Sum::Load(inputs_[column] + position);
      sums[0].Pin();
      Sum& sum = by_bit[__builtin_ctzl(column + 1)];
      sum ^= sums[0];
      sum.Pin();
    }
    WEFT_UNROLL for (size_t row = 1; row < kRows; ++row) {
      sums[row] = by_bit[kBits - 1];
      WEFT_UNROLL for (size_t done = 1; done < kBits; ++done) {
        Double(sums[row]);
        if (row == 2) Double(sums[row]);
        sums[row] ^= by_bit[kBits - 1 - done];
      }
    }
  }

 private:
  static constexpr size_t kMinColumns = size_t{1} << (kBits - 1);
  static constexpr size_t kMaxColumns =
      2 * kMinColumns <= kMaxPassColumns ? 2 * kMinColumns - 1 : kMaxPassColumns;

  static void Double(Sum& sum) {
    using Vector = typename Multiplier::Vector;
    const Vector remainder(uint8_t{gf256::kPolynomial & 0xFF});
    WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
      const Vector bytes = sum.vectors[v];
      sum.vectors[v] = (bytes + bytes) ^ Multiplier::Isa::WhereTopBit(bytes, remainder);
    }
  }

  const size_t columns_;
  const uint8_t* const* const inputs_;
};

}  // namespace weft::kernels
