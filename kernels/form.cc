#include "kernels/form.h"

#include "kernels/gf256.h"
#include "kernels/kernel.h"

namespace weft::kernels {
namespace {

const uint8_t* RowOf(const Pass& pass, size_t row) {
  return pass.coefficients + row * pass.row_stride;
}

bool HasGrayRows(const Pass& pass) {
  if (pass.rows > 3) return false;
  for (size_t column = 0; column < pass.columns; ++column) {
    const uint8_t point = GrayPoint(column, pass.columns);
    if (RowOf(pass, 1)[column] != point) return false;
    if (pass.rows == 3 && RowOf(pass, 2)[column] != gf256::Multiply(point, point)) return false;
  }
  return true;
}

bool HasUnitRow(const Pass& pass) {
  const uint8_t* row = RowOf(pass, 1);
  for (size_t column = 1; column < pass.columns; column += 2) {
    if ((row[column - 1] ^ row[column]) != 1) return false;
  }
  return true;
}

bool HasPairsFrom(const Pass& pass, size_t first_row) {
  for (size_t row = first_row + 1; row < pass.rows; row += 2) {
    const uint8_t* upper = RowOf(pass, row - 1);
    const uint8_t* lower = RowOf(pass, row);
    for (size_t column = 1; column < pass.columns; column += 2) {
      if ((upper[column - 1] ^ upper[column]) != (lower[column - 1] ^ lower[column])) return false;
    }
  }
  return true;
}

bool HasXorOfRows(const Pass& pass) {
  if (pass.columns < pass.rows) return false;
  for (size_t column = 0; column < pass.columns; ++column) {
    uint8_t sum = 0;
    for (size_t row = 0; row < pass.rows; ++row) sum ^= RowOf(pass, row)[column];
    if (sum != (column + pass.rows <= pass.columns ? 1 : 0)) return false;
  }
  return true;
}

}  // namespace

bool HasXorRow(const Pass& pass) {
  for (size_t column = 0; column < pass.columns; ++column) {
    if (pass.coefficients[column] != 1) return false;
  }
  return true;
}

Form RecogniseForm(const Pass& pass) {
  const bool has_xor_row = HasXorRow(pass);
  if (pass.rows == 1 || pass.columns == 1) return has_xor_row ? Form::kXorRow : Form::kDense;
  if (has_xor_row) {
    if (HasGrayRows(pass)) return Form::kGray;
    return HasUnitRow(pass) && HasPairsFrom(pass, 2) ? Form::kUnitPairs : Form::kXorRow;
  }
  // The first saves one multiplication a column, and the second one for every four rows.
  if (HasXorOfRows(pass)) return Form::kXorOfRows;
  if (HasPairsFrom(pass, 0)) return Form::kPairs;
  return pass.rows > 2 && HasPairsFrom(pass, 1) ? Form::kPairsAfterRow : Form::kDense;
}

}  // namespace weft::kernels
