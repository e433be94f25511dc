#include "kernels/product.h"

#include <algorithm>

namespace weft::kernels {
namespace {
void RunAll(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs,
            bool add) {
  const size_t columns = product.inputs.size();
  for (size_t row = 0; row < outputs.size(); row += kernel.max_rows) {
    for (size_t column = 0; column < columns; column += kMaxPassColumns) {
      kernel.run({&product.coefficients[row * columns + column], columns,
                  std::min(kernel.max_rows, outputs.size() - row),
                  std::min(kMaxPassColumns, columns - column), &product.inputs[column],
                  add || column > 0 ? &outputs[row] : nullptr, &outputs[row], product.begin,
                  product.end});
    }
  }
}
}  // namespace

void Multiply(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs) {
  RunAll(kernel, product, outputs, false);
}

void MultiplyAdd(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs) {
  RunAll(kernel, product, outputs, true);
}

void MultiplyAndHash(const Kernel& kernel, const Product& product,
                     std::span<uint8_t* const> outputs, std::span<uint64_t> hashes) {
  Multiply(kernel, product, outputs);
  auto hash = hashes.begin();
  const size_t length = product.end - product.begin;
  for (const uint8_t* input : product.inputs) *hash++ = kernel.hash(input + product.begin, length);
  for (const uint8_t* output : outputs) *hash++ = kernel.hash(output + product.begin, length);
}

size_t FindMismatch(const Kernel& kernel, const Product& product,
                    std::span<const uint8_t* const> expected) {
  const size_t columns = product.inputs.size();
  size_t end = product.end;
  if (columns <= kMaxPassColumns) {
    for (size_t row = 0; row < expected.size(); row += kernel.max_rows) {
      end = kernel.run({&product.coefficients[row * columns], columns,
                        std::min(kernel.max_rows, expected.size() - row), columns,
                        product.inputs.data(), &expected[row], nullptr, product.begin, end});
    }
    return end;
  }
  std::vector<uint8_t> scratch(end);
  uint8_t* output = scratch.data();
  for (size_t row = 0; row < expected.size(); ++row) {
    Multiply(
        kernel,
        {product.coefficients.subspan(row * columns, columns), product.inputs, product.begin, end},
        {&output, 1});
    end = static_cast<size_t>(
        std::mismatch(output + product.begin, output + end, expected[row] + product.begin).first -
        output);
  }
  return end;
}

}  // namespace weft::kernels
