// The constants of the additive Fourier transform of Lin, Chung and Han, on the points 0 to 255.
//
// The points below 2^level are closed under XOR. So the polynomial whose roots they are is linear,
// and has one value on each *coset*: each aligned run of 2^level points. The transform takes the
// values of a polynomial on a coset to its coefficients, in a basis of products of those, and back.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "kernels/gf256.h"

namespace weft::kernels {

inline constexpr size_t kPoints = 256;
inline constexpr size_t kPointLevels = 8;

struct Subspace {
  std::array<uint8_t, kPoints> values;  // Of that polynomial.
  uint8_t slope;                        // Its derivative, which is constant.
};

inline constexpr auto kSubspaces = [] {
  std::array<Subspace, kPointLevels> subspaces{};
  for (size_t point = 0; point < kPoints; ++point) {
    subspaces[0].values[point] = static_cast<uint8_t>(point);
  }
  subspaces[0].slope = 1;
  for (size_t level = 1; level < kPointLevels; ++level) {
    const Subspace& half = subspaces[level - 1];
    const uint8_t next = half.values[size_t{1} << (level - 1)];
    for (size_t point = 0; point < kPoints; ++point) {
      subspaces[level].values[point] =
          gf256::Multiply(half.values[point], half.values[point] ^ next);
    }
    subspaces[level].slope = gf256::Multiply(half.slope, next);
  }
  return subspaces;
}();

// Cosets are numbered as in a heap: all points are 1, and the halves of n are 2n and 2n+1.
constexpr size_t CosetOf(size_t point, size_t level) { return (kPoints | point) >> level; }

// The factor of the butterflies that join the halves of a coset. It is 0 if that has the point 0.
constexpr uint8_t ButterflyFactor(size_t coset) {
  const size_t level = kPointLevels - static_cast<size_t>(std::bit_width(coset));
  const auto& values = kSubspaces[level].values;
  return gf256::Divide(values[(coset << (level + 1)) % kPoints], values[size_t{1} << level]);
}

// Let f have a degree below 2^level, and let y lie outside the coset of x. By Lagrange's formula,
// the sum of f(t) / (t + y) over the points t of that coset is this times f(y).
constexpr uint8_t CosetWeight(uint8_t x, uint8_t y, size_t level) {
  return gf256::Divide(kSubspaces[level].slope, kSubspaces[level].values[x ^ y]);
}

}  // namespace weft::kernels
