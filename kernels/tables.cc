#include "kernels/tables.h"

#include "kernels/gf256.h"
#include "kernels/subspaces.h"

namespace weft::kernels {
namespace {

constexpr NibbleTable MakeNibbleTable(uint8_t coefficient) {
  NibbleTable table{};
  for (uint8_t nibble = 0; nibble < 16; ++nibble) {
    table.low[nibble] = gf256::Multiply(coefficient, nibble);
    table.high[nibble] = gf256::Multiply(coefficient, static_cast<uint8_t>(nibble << 4));
  }
  return table;
}

constexpr BitMatrix MakeBitMatrix(uint8_t coefficient) {
  BitMatrix matrix = 0;
  for (unsigned input_bit = 0; input_bit < 8; ++input_bit) {
    const BitMatrix image = gf256::Multiply(coefficient, gf256::PowerOfTwo(input_bit));
    for (unsigned output_bit = 0; output_bit < 8; ++output_bit) {
      matrix |= (image >> output_bit & 1) << (8 * (7 - output_bit) + input_bit);
    }
  }
  return matrix;
}

constexpr Tables MakeTables() {
  Tables tables{};
  for (unsigned coefficient = 0; coefficient < 256; ++coefficient) {
    tables.nibbles[coefficient] = MakeNibbleTable(static_cast<uint8_t>(coefficient));
    tables.bit_matrices[coefficient] = MakeBitMatrix(static_cast<uint8_t>(coefficient));
  }
  for (size_t coset = 1; coset < kPoints; ++coset) {
    tables.coset_nibbles[coset] = tables.nibbles[ButterflyFactor(coset)];
    tables.coset_bit_matrices[coset] = tables.bit_matrices[ButterflyFactor(coset)];
  }
  for (unsigned lane = 64; lane < 128; ++lane) tables.lane_ramp[lane] = 0xFF;
  return tables;
}

}  // namespace

constinit const Tables kTables = MakeTables();

}  // namespace weft::kernels
