// "Multiply by c" for every c, in the two forms that vector instructions take.
#pragma once

#include <cstdint>

#include "kernels/layer.h"

namespace weft::kernels {

// Multiplication distributes over XOR, so c·x = low[x & 15] ^ high[x >> 4]: two byte shuffles.
struct alignas(32) NibbleTable {
  uint8_t low[16];
  uint8_t high[16];
};

// Multiplication is linear over GF(2), so it is an 8×8 bit matrix, which GFNI's affine instruction
// applies to every byte. Byte 7-i holds the input bits whose parity is output bit i.
using BitMatrix = uint64_t;

struct Tables {
  NibbleTable nibbles[256];
  BitMatrix bit_matrices[256];
  // The same for the ButterflyFactor of each coset.
  NibbleTable coset_nibbles[256];
  BitMatrix coset_bit_matrices[256];
  alignas(64) uint8_t zeros[kMaxTileBytes];
  // 64 zeros, then 64 bytes of ones: a window on it masks the lanes from any one on.
  uint8_t lane_ramp[128];
};

extern const Tables kTables;

}  // namespace weft::kernels
