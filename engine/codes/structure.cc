#include "codes/structure.h"

#include <memory>
#include <utility>

#include "codes/byte_matrix.h"
#include "codes/require.h"

namespace weft::codes {

CodeStructure CodeStructure::FromForm(SystematicForm form) {
  const auto matrix = std::make_shared<const Matrix>(std::move(form.parity));
  return {.field = matrix->field(),
          .layout = std::move(form.layout),
          .parity = [matrix](std::span<const Symbol> word) { return matrix->CombineRows(word); },
          .parity_matrix =
              [matrix](size_t first_row) { return matrix->SelectRows(first_row, matrix->rows()); }};
}

void CodeStructure::UseKernels() {
  if (field != Field::Bytes() || layout.length() > ByteMatrix::kMaxSide) return;
  const auto matrix = std::make_shared<const ByteMatrix>(parity_matrix(0));
  parity = [matrix](std::span<const Symbol> word) { return matrix->CombineRows(word); };
}

void RequireCodeSize(size_t length, size_t dimension) {
  RequireWithinLimit(length <= kMaxCodeLength, "length {} is past the limit of {}", length,
                     kMaxCodeLength);
  Require(length >= 1, "a code needs a length of at least 1");
  Require(dimension >= 1, "a code needs at least one message symbol, and this one has none");
  Require(dimension <= length, "{} message symbols do not fit in a length of {}", dimension,
          length);
}

}  // namespace weft::codes
