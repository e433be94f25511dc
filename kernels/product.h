// A matrix of any size times buffers of any length and alignment, cut into passes that suit the
// registers and the caches.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/kernel.h"

namespace weft::kernels {

// Row i is Σ coefficients[i·inputs.size() + j] · inputs[j], over bytes [begin, end) of each buffer.
// There is at least one input. No output may overlap an input or another output.
struct Product {
  std::span<const uint8_t> coefficients;
  std::span<const uint8_t* const> inputs;
  size_t begin = 0;
  size_t end = 0;
};

// outputs[i] = row i.
void Multiply(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs);

// outputs[i] ^= row i.
void MultiplyAdd(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs);

// Multiply, which never writes past the caches.
void MultiplyInCache(const Kernel& kernel, const Product& product,
                     std::span<uint8_t* const> outputs);

// The first position at which some row i differs from expected[i], or else product.end.
size_t FindMismatch(const Kernel& kernel, const Product& product,
                    std::span<const uint8_t* const> expected);

}  // namespace weft::kernels
