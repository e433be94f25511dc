// The reference kernel: one byte at a time, straight from the definition.
#include "kernels/gf256.h"
#include "kernels/kernel.h"
#include "kernels/xxh3.h"

namespace weft::kernels {
namespace {

size_t RunScalarPass(const Pass& pass) {
  for (size_t position = pass.begin; position < pass.end; ++position) {
    for (size_t row = 0; row < pass.rows; ++row) {
      const uint8_t* coefficients = pass.coefficients + row * pass.row_stride;
      uint8_t sum = pass.addends != nullptr ? pass.addends[row][position] : 0;
      for (size_t column = 0; column < pass.columns; ++column) {
        sum ^= gf256::Multiply(coefficients[column], pass.inputs[column][position]);
      }
      if (pass.outputs != nullptr) {
        pass.outputs[row][position] = sum;
      } else if (sum != 0) {
        return position;
      }
    }
  }
  return pass.end;
}

}  // namespace

extern constinit const Kernel kScalar = {kMaxPassRows, false, 1, RunScalarPass, Xxh3};

}  // namespace weft::kernels
