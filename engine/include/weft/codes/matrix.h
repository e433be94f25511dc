#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "weft/codes/field.h"
#include "weft/export.h"

namespace weft::codes {

// The most entries that a matrix may have. A larger one throws kLimit.
inline constexpr size_t kMaxMatrixEntries = size_t{1} << 24;

// A dense matrix over a field, row after row. Sizes that do not fit together throw
// kInvalidArgument. What is written through operator() or Row must lie in the field.
class WEFT_API Matrix {
 public:
  // All zero.
  Matrix(Field field, size_t rows, size_t columns);
  Matrix(const Field& field, const std::vector<Word>& rows);
  static Matrix Identity(const Field& field, size_t size);

  const Field& field() const { return field_; }
  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }

  Symbol& operator()(size_t row, size_t column) { return entries_[row * columns_ + column]; }
  Symbol operator()(size_t row, size_t column) const { return entries_[row * columns_ + column]; }
  std::span<Symbol> Row(size_t row) { return {entries_.data() + row * columns_, columns_}; }
  std::span<const Symbol> Row(size_t row) const {
    return {entries_.data() + row * columns_, columns_};
  }

  Matrix Transposed() const;
  Matrix SelectColumns(std::span<const size_t> columns) const;
  // Rows `begin` to `end` − 1.
  Matrix SelectRows(size_t begin, size_t end) const;
  // This matrix with `right` beside it.
  Matrix Augmented(const Matrix& right) const;

  // Σ weights[i]·Row(i): a row vector times the matrix. Rows past the last weight count as zero.
  Word CombineRows(std::span<const Symbol> weights) const;
  // The matrix times a column vector.
  Word operator*(std::span<const Symbol> vector) const;
  Matrix operator*(const Matrix& right) const;
  bool operator==(const Matrix& other) const = default;

  // Gaussian elimination, in place, to reduced row echelon form. Returns the pivot column of each
  // non-zero row, so its size is the rank. Everything below is built on it.
  std::vector<size_t> Reduce();

  size_t Rank() const;
  // Nothing if the matrix is singular.
  std::optional<Matrix> Inverse() const;
  // The x with matrix·x = right_side; nothing if there is none, or more than one.
  std::optional<Word> Solve(std::span<const Symbol> right_side) const;
  // Its rows are a basis of the x with matrix·x = 0. For [I | P] it is [−Pᵀ | I].
  Matrix NullSpace() const;

 private:
  Field field_;
  size_t rows_;
  size_t columns_;
  Word entries_;
};

}  // namespace weft::codes
