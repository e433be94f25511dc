// Arithmetic in GF(2^8) modulo x^8 + x^4 + x^3 + x^2 + 1, by logarithms to the base 2.
// Addition and subtraction are both XOR.
#pragma once

#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>

namespace weft::gf256 {

inline constexpr unsigned kPolynomial = 0x11D;
inline constexpr size_t kGroupOrder = 255;

// Two periods long, so that a sum of two logarithms needs no reduction.
inline constexpr auto kExp = [] {
  std::array<uint8_t, 2 * kGroupOrder> powers{};
  unsigned power = 1;
  for (uint8_t& entry : powers) {
    entry = static_cast<uint8_t>(power);
    power <<= 1;
    if (power > 0xFF) power ^= kPolynomial;
  }
  return powers;
}();

// Entry 0 is 0.
inline constexpr auto kLog = [] {
  std::array<uint8_t, 256> logarithms{};
  for (size_t i = 0; i < kGroupOrder; ++i) logarithms[kExp[i]] = static_cast<uint8_t>(i);
  return logarithms;
}();

constexpr uint8_t Multiply(uint8_t a, uint8_t b) {
  return a == 0 || b == 0 ? 0 : kExp[size_t{kLog[a]} + kLog[b]];
}

constexpr uint8_t Divide(uint8_t dividend, uint8_t divisor) {
  assert(divisor != 0);
  return dividend == 0 ? 0 : kExp[kGroupOrder + kLog[dividend] - kLog[divisor]];
}

constexpr uint8_t PowerOfTwo(size_t exponent) { return kExp[exponent % kGroupOrder]; }

}  // namespace weft::gf256
