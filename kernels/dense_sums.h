// The sums of a step by one multiplication for each coefficient, which suits any matrix.
#pragma once

#include "kernels/kernel.h"
#include "kernels/registers.h"

namespace weft::kernels {

// With kXorRow, the form is kXorRow or kXorOfRows, and row 0 needs no multiplying.
template <class Multiplier, size_t kRowCount, size_t kWide, bool kXorRow>
class DenseSums {
 public:
  using Sum = Strip<Multiplier, kWide>;
  static constexpr size_t kRows = kRowCount;

  explicit DenseSums(const Pass& pass)
      : columns_(pass.columns),
        inputs_(pass.inputs),
        is_xor_of_rows_(pass.form == Form::kXorOfRows) {
    for (size_t column = 0; column < columns_; ++column) {
      WEFT_UNROLL for (size_t row = kFirstProductRow; row < kRows; ++row) {
        tables_[column][row] =
            Multiplier::TableOf(pass.coefficients[row * pass.row_stride + column]);
      }
    }
  }

  void AddTo(Sum (&sums)[kRows], size_t position) const {
    if constexpr (kFold == 1) AddColumn(sums, 0, position);
    WEFT_UNROLL for (size_t column = kFold % 2; column < kMaxPassColumns; column += kFold) {
      if (column + kFold > columns_) break;
      if constexpr (kFold == 1) {
        AddColumn(sums, column, position);
      } else {
        AddTwoColumns(sums, column, position);
      }
    }
    if (columns_ % kFold != 0) AddColumn(sums, columns_ - 1, position);

    if constexpr (kXorRow && Multiplier::kUsesForms) {
      if (!is_xor_of_rows_) [[likely]]
        return;
      // Takes the last columns out of the XOR again, and then the other rows.
      WEFT_UNROLL for (size_t row = 1; row < kRows; ++row) {
        sums[0] ^= Sum::Load(inputs_[columns_ - row] + position);
        sums[0] ^= sums[row];
      }
    }
  }

 private:
  static constexpr size_t kFold = Multiplier::kColumnsPerFold;
  static constexpr size_t kFirstProductRow = kXorRow ? 1 : 0;

  Sum Take(Sum (&sums)[kRows], size_t column, size_t position) const {
    Sum bytes = Sum::Load(inputs_[column] + position);
    if constexpr (kRows > kFirstProductRow) bytes.Pin();
    if constexpr (kXorRow) sums[0] ^= bytes;
    return bytes;
  }

  void AddColumn(Sum (&sums)[kRows], size_t column, size_t position) const {
    AddProducts<kEveryRow << kFirstProductRow>(sums, Take(sums, column, position), tables_[column]);
  }

  void AddTwoColumns(Sum (&sums)[kRows], size_t column, size_t position) const {
    // Not const, or GCC 12 also stores them on the stack.
    Sum first = Take(sums, column, position);
    Sum second = Take(sums, column + 1, position);
    WEFT_UNROLL for (size_t row = kFirstProductRow; row < kRows; ++row) {
      const auto first_factor = Multiplier::Load(tables_[column][row]);
      const auto second_factor = Multiplier::Load(tables_[column + 1][row]);
      WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
        sums[row].vectors[v] = Multiplier::MultiplyAdd(
            sums[row].vectors[v], first_factor, first.vectors[v], second_factor, second.vectors[v]);
      }
    }
  }

  const size_t columns_;
  const uint8_t* const* const inputs_;
  const bool is_xor_of_rows_;
  typename Multiplier::Table tables_[kMaxPassColumns][kRows];
};

}  // namespace weft::kernels
