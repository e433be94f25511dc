// The public, checked entrances to product.h.
#include <fmt/format.h>

#include <algorithm>

#include "kernels/product.h"
#include "weft/error.h"
#include "weft/kernels.h"

namespace weft {
namespace {

void RequireOperands(std::span<const uint8_t> matrix, std::span<const uint8_t* const> inputs,
                     std::span<uint8_t* const> outputs) {
  if (matrix.empty() || matrix.size() != inputs.size() * outputs.size()) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("a matrix of {} entries does not take {} inputs to {} outputs",
                            matrix.size(), inputs.size(), outputs.size()));
  }
  const auto is_null = [](const uint8_t* buffer) { return buffer == nullptr; };
  if (std::any_of(inputs.begin(), inputs.end(), is_null) ||
      std::any_of(outputs.begin(), outputs.end(), is_null)) {
    throw Error(ErrorCode::kInvalidArgument, "an input or an output is a null pointer");
  }
}

}  // namespace

void Multiply(std::span<const uint8_t> matrix, std::span<const uint8_t* const> inputs,
              std::span<uint8_t* const> outputs, size_t length) {
  RequireOperands(matrix, inputs, outputs);
  kernels::Multiply(*kernels::DefaultKernel().kernel, {matrix, inputs, 0, length}, outputs);
}

void MultiplyAdd(std::span<const uint8_t> matrix, std::span<const uint8_t* const> inputs,
                 std::span<uint8_t* const> outputs, size_t length) {
  RequireOperands(matrix, inputs, outputs);
  kernels::MultiplyAdd(*kernels::DefaultKernel().kernel, {matrix, inputs, 0, length}, outputs);
}

}  // namespace weft
