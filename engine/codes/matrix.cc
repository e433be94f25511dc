#include "weft/codes/matrix.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "codes/require.h"

namespace weft::codes {
namespace {

size_t CountEntries(size_t rows, size_t columns) {
  RequireWithinLimit(columns == 0 || rows <= kMaxMatrixEntries / columns,
                     "a matrix of {} by {} is past the limit of {} entries", rows, columns,
                     kMaxMatrixEntries);
  return rows * columns;
}

}  // namespace

Matrix::Matrix(Field field, size_t rows, size_t columns)
    : field_(std::move(field)),
      rows_(rows),
      columns_(columns),
      entries_(CountEntries(rows, columns)) {}

Matrix::Matrix(const Field& field, const std::vector<Word>& rows)
    : Matrix(field, rows.size(), rows.empty() ? 0 : rows.front().size()) {
  for (size_t row = 0; row < rows_; ++row) {
    Require(rows[row].size() == columns_, "row {} has {} symbols, but row 1 has {}", row + 1,
            rows[row].size(), columns_);
    field_.Check(rows[row]);
    std::copy(rows[row].begin(), rows[row].end(), Row(row).begin());
  }
}

Matrix Matrix::Identity(const Field& field, size_t size) {
  Matrix identity(field, size, size);
  for (size_t i = 0; i < size; ++i) identity(i, i) = 1;
  return identity;
}

Matrix Matrix::Transposed() const {
  Matrix transposed(field_, columns_, rows_);
  for (size_t i = 0; i < rows_; ++i) {
    for (size_t j = 0; j < columns_; ++j) transposed(j, i) = (*this)(i, j);
  }
  return transposed;
}

Matrix Matrix::SelectColumns(std::span<const size_t> columns) const {
  for (const size_t column : columns) {
    Require(column < columns_, "there is no column {} among {}", column, columns_);
  }
  Matrix selection(field_, rows_, columns.size());
  for (size_t row = 0; row < rows_; ++row) {
    for (size_t i = 0; i < columns.size(); ++i) selection(row, i) = (*this)(row, columns[i]);
  }
  return selection;
}

Matrix Matrix::SelectRows(size_t begin, size_t end) const {
  Require(begin <= end && end <= rows_, "there are no rows from {} up to {} among {}", begin, end,
          rows_);
  Matrix selection(field_, end - begin, columns_);
  std::copy_n(entries_.data() + begin * columns_, selection.entries_.size(),
              selection.entries_.begin());
  return selection;
}

Matrix Matrix::Augmented(const Matrix& right) const {
  Require(field_ == right.field_ && rows_ == right.rows_,
          "matrices side by side need one field and one height");
  Matrix both(field_, rows_, columns_ + right.columns_);
  for (size_t row = 0; row < rows_; ++row) {
    const auto middle = std::copy_n(Row(row).begin(), columns_, both.Row(row).begin());
    std::copy_n(right.Row(row).begin(), right.columns_, middle);
  }
  return both;
}

Word Matrix::CombineRows(std::span<const Symbol> weights) const {
  Require(weights.size() <= rows_, "{} weights are too many for {} rows", weights.size(), rows_);
  field_.Check(weights);
  Word sum(columns_);
  for (size_t row = 0; row < weights.size(); ++row) field_.AddScaled(sum, weights[row], Row(row));
  return sum;
}

Word Matrix::operator*(std::span<const Symbol> vector) const {
  Require(vector.size() == columns_, "a vector of {} symbols does not fit {} columns",
          vector.size(), columns_);
  field_.Check(vector);
  Word product(rows_);
  for (size_t row = 0; row < rows_; ++row) product[row] = field_.Dot(Row(row), vector);
  return product;
}

Matrix Matrix::operator*(const Matrix& right) const {
  Require(field_ == right.field_ && columns_ == right.rows_,
          "a product needs one field, and as many columns on the left as rows on the right");
  Matrix product(field_, rows_, right.columns_);
  for (size_t row = 0; row < rows_; ++row) {
    const Word sum = right.CombineRows(Row(row));
    std::copy(sum.begin(), sum.end(), product.Row(row).begin());
  }
  return product;
}

std::vector<size_t> Matrix::Reduce() {
  std::vector<size_t> pivots;
  for (size_t column = 0; column < columns_ && pivots.size() < rows_; ++column) {
    const size_t top = pivots.size();
    size_t found = top;
    while (found < rows_ && (*this)(found, column) == 0) ++found;
    if (found == rows_) continue;
    if (found != top) std::swap_ranges(Row(top).begin(), Row(top).end(), Row(found).begin());

    const std::span<Symbol> pivot_row = Row(top).subspan(column);
    const Symbol scale = field_.Inverse(pivot_row.front());
    for (Symbol& entry : pivot_row) entry = field_.Multiply(entry, scale);
    for (size_t row = 0; row < rows_; ++row) {
      if (row == top) continue;
      field_.AddScaled(Row(row).subspan(column), field_.Negate((*this)(row, column)), pivot_row);
    }
    pivots.push_back(column);
  }
  return pivots;
}

size_t Matrix::Rank() const { return Matrix(*this).Reduce().size(); }

std::optional<Matrix> Matrix::Inverse() const {
  Require(rows_ == columns_, "a matrix of {} by {} is not square", rows_, columns_);
  Matrix both = Augmented(Identity(field_, rows_));
  const std::vector<size_t> pivots = both.Reduce();
  if (!pivots.empty() && pivots.back() >= columns_) return std::nullopt;
  std::vector<size_t> right_half(columns_);
  std::iota(right_half.begin(), right_half.end(), columns_);
  return both.SelectColumns(right_half);
}

std::optional<Word> Matrix::Solve(std::span<const Symbol> right_side) const {
  Matrix both =
      Augmented(Matrix(field_, {Word(right_side.begin(), right_side.end())}).Transposed());
  const std::vector<size_t> pivots = both.Reduce();
  if (pivots.size() != columns_ || (!pivots.empty() && pivots.back() == columns_)) {
    return std::nullopt;
  }
  Word solution(columns_);
  for (size_t row = 0; row < columns_; ++row) solution[row] = both(row, columns_);
  return solution;
}

Matrix Matrix::NullSpace() const {
  Matrix reduced = *this;
  const std::vector<size_t> pivots = reduced.Reduce();
  Matrix basis(field_, columns_ - pivots.size(), columns_);
  size_t next = 0;
  for (size_t column = 0; column < columns_; ++column) {
    if (std::binary_search(pivots.begin(), pivots.end(), column)) continue;
    basis(next, column) = 1;
    for (size_t row = 0; row < pivots.size(); ++row) {
      basis(next, pivots[row]) = field_.Negate(reduced(row, column));
    }
    ++next;
  }
  return basis;
}

}  // namespace weft::codes
