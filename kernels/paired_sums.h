// The sums of a step for the forms that have pairs. A 2×2 block whose coefficients add up to
// zero takes three multiplications, as in Karatsuba's method. With inputs a and b,
//
//   upper         = p·a + q·b = (p + q)·a + q·(a + b)
//   upper + lower = (p + r)·a + (q + s)·b = (q + s)·(a + b)
//
// so a lower row holds that sum of two rows until the step ends.
#pragma once

#include "kernels/kernel.h"
#include "kernels/registers.h"

namespace weft::kernels {

// In kUnitPairs, rows 0 and 1 are a + b and a + s·(a + b): one multiplication for the block.
template <class Multiplier, size_t kRowCount, size_t kWide, Form kForm>
class PairedSums {
 public:
  using Sum = Strip<Multiplier, kWide>;
  static constexpr size_t kRows = kRowCount;

  explicit PairedSums(const Pass& pass) : columns_(pass.columns), inputs_(pass.inputs) {
    WEFT_UNROLL for (size_t row = kFirstProductRow; row < kRows; ++row) {
      const uint8_t* own = pass.coefficients + row * pass.row_stride;
      const auto held = [&](size_t column) -> uint8_t {
        return IsLower(row) ? own[column] ^ (own - pass.row_stride)[column] : own[column];
      };
      for (size_t column = 1; column < columns_; column += 2) {
        tables_[column][row] = Multiplier::TableOf(held(column));
        if ((kUpperRows >> row & 1) == 0) continue;
        tables_[column - 1][row] = Multiplier::TableOf(own[column - 1] ^ own[column]);
      }
      if (columns_ % 2 != 0) tables_[columns_ - 1][row] = Multiplier::TableOf(held(columns_ - 1));
    }
  }

  void AddTo(Sum (&sums)[kRows], size_t position) const {
    AddPair(sums, 0, position);
    WEFT_UNROLL for (size_t column = 2; column < kMaxPassColumns; column += 2) {
      if (column + 2 > columns_) break;
      AddPair(sums, column, position);
    }
    if (columns_ % 2 != 0) {
      AddToEveryRow(sums, columns_ - 1, Sum::Load(inputs_[columns_ - 1] + position));
    }
    WEFT_UNROLL for (size_t row = 1; row < kRows; ++row) {
      if (IsLower(row)) sums[row] ^= sums[row - 1];
    }
  }

 private:
  static constexpr bool kUnit = kForm == Form::kUnitPairs;
  static constexpr size_t kFirstProductRow = kUnit ? 1 : 0;
  // A bit for each row. One that is in no pair counts as upper.
  static constexpr unsigned kLowerRows = kUnit                   ? 0b10101000
                                         : kForm == Form::kPairs ? 0b10101010
                                                                 : 0b01010100;
  static constexpr unsigned kUpperRows = (kUnit ? kEveryRow << 2 : kEveryRow) & ~kLowerRows;

  static constexpr bool IsLower(size_t row) { return (kLowerRows >> row & 1) != 0; }

  void AddPair(Sum (&sums)[kRows], size_t column, size_t position) const {
    Sum bytes = Sum::Load(inputs_[column] + position);
    bytes.Pin();
    if constexpr (kUnit) {
      sums[1] ^= bytes;
      sums[1].Pin();
    }
    AddProducts<kUpperRows>(sums, bytes, tables_[column]);
    bytes ^= Sum::Load(inputs_[column + 1] + position);
    AddToEveryRow(sums, column + 1, bytes);
  }

  void AddToEveryRow(Sum (&sums)[kRows], size_t column, Sum bytes) const {
    bytes.Pin();
    if constexpr (kUnit) {
      sums[0] ^= bytes;
      sums[0].Pin();
    }
    AddProducts<kEveryRow << kFirstProductRow>(sums, bytes, tables_[column]);
  }

  const size_t columns_;
  const uint8_t* const* const inputs_;
  typename Multiplier::Table tables_[kMaxPassColumns][kRows];
};

}  // namespace weft::kernels
