// Codes that are given by a matrix, and the families whose matrix is written down directly.

#include <algorithm>
#include <utility>

#include "codes/require.h"
#include "codes/structure.h"
#include "weft/codes/families.h"

namespace weft::codes {
namespace {

LinearCode MessageFirstCode(Matrix parity, size_t distance) {
  Layout layout = Layout::MessageFirst(parity.rows() + parity.columns(), parity.rows());
  CodeStructure code = CodeStructure::FromForm({std::move(layout), std::move(parity)});
  code.distance = {distance, true};
  return LinearCode(std::move(code));
}

}  // namespace

LinearCode LinearCode::FromGenerator(const Matrix& generator) {
  RequireCodeSize(generator.columns(), std::min(generator.rows(), generator.columns()));
  SystematicForm form = SystematicForm::Of(generator, PositionRange(0, generator.columns()));
  Require(form.parity.rows() == generator.rows(),
          "the generator matrix does not have full rank: its {} rows have rank {}",
          generator.rows(), form.parity.rows());
  CodeStructure code = CodeStructure::FromForm(std::move(form));
  const Matrix square = generator.SelectColumns(code.layout.information);
  if (square != Matrix::Identity(code.field, square.rows())) {
    code.message_to_codeword = [generator](std::span<const Symbol> message) {
      return generator.CombineRows(message);
    };
    code.information_to_message = [inverse = square.Inverse().value()](auto information) {
      return inverse.CombineRows(information);
    };
  }
  return LinearCode(std::move(code));
}

// The rows span the dual. Giving that the last positions leaves the first to this code.
LinearCode LinearCode::FromCheck(const Matrix& check) {
  RequireCodeSize(check.columns(), 1);
  Positions order = PositionRange(0, check.columns());
  std::reverse(order.begin(), order.end());
  SystematicForm form = SystematicForm::Of(check, order).Dual();
  Require(form.parity.rows() > 0,
          "the check matrix has rank {} and as many columns, so only the zero word passes it",
          check.columns());
  std::reverse(form.layout.information.begin(), form.layout.information.end());
  std::reverse(form.layout.redundancy.begin(), form.layout.redundancy.end());
  Matrix parity = form.parity;
  for (size_t row = 0; row < parity.rows(); ++row) {
    const std::span<const Symbol> opposite = form.parity.Row(parity.rows() - 1 - row);
    std::reverse_copy(opposite.begin(), opposite.end(), parity.Row(row).begin());
  }
  CodeStructure code = CodeStructure::FromForm({std::move(form.layout), std::move(parity)});
  code.given_check = check;
  return LinearCode(std::move(code));
}

LinearCode ParityCode(const Field& field, size_t length) {
  RequireCodeSize(length, length - 1);
  return MessageFirstCode(Matrix(field, {Word(length - 1, field.Negate(1))}).Transposed(), 2);
}

LinearCode RepetitionCode(const Field& field, size_t length) {
  RequireCodeSize(length, 1);
  return MessageFirstCode(Matrix(field, {Word(length - 1, 1)}), length);
}

// H has one column from each line through the origin: the identity holds those along the axes, and
// P the others, each scaled to begin with 1.
LinearCode HammingCode(const Field& field, size_t length) {
  RequireCodeSize(length, 1);
  const size_t size = field.size();
  size_t checks = 2;
  size_t lines = size + 1;
  for (; lines < length; ++checks) lines = lines * size + 1;
  Require(lines == length,
          "no Hamming code over GF({}) has length {}; the next has length {}, and can be shortened",
          size, length, lines);
  if (size == 2) return BchCode(length, 1);

  std::vector<Word> rows;
  for (size_t leading = 0, tails = 1; leading < checks; ++leading, tails *= size) {
    for (size_t tail = 1; tail < tails; ++tail) {
      Word& row = rows.emplace_back(checks);
      size_t digits = tails + tail;
      for (auto symbol = row.rbegin(); digits != 0; digits /= size) {
        *symbol++ = static_cast<Symbol>(digits % size);
      }
    }
  }
  return MessageFirstCode(Matrix(field, rows), 3);
}

}  // namespace weft::codes
