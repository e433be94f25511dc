// The two ways to multiply a vector of bytes by a constant. Each is given an instruction set `Isa`:
//
//   Vector                       an xsimd::batch of bytes
//   kRegisters                   how many of them the CPU holds
//   Xor3(a, b, c), IsZero(bytes), Pin(bytes)
//   WhereTopBit(bytes, value)                          the value in those lanes, and else zero
//   Stream(to, bytes), EndStreams()                    aligned stores that bypass the caches
//   Repeat(sixteen_bytes), Shuffle(table, indices)     for NibbleMultiplier
//   Affine(bytes, bit_matrices)                        for AffineMultiplier
//
// and offers the loop a Table (a coefficient in memory), a Factor (that table in registers), an
// Operand (an input vector, made ready once for all rows) and MultiplyAdd.
#pragma once

#include <bit>
#include <xsimd/xsimd.hpp>

#include "kernels/kernel.h"
#include "kernels/tables.h"

namespace weft::kernels {

template <class InstructionSet>
struct NibbleMultiplier {
  using Isa = InstructionSet;
  using Vector = typename Isa::Vector;
  using Table = NibbleTable;
  struct Factor {
    Vector low, high;
  };
  using Operand = Factor;

  static constexpr size_t kColumnsPerFold = 1;
  static constexpr bool kUsesForms = true;
  static constexpr size_t kMaxRows = Isa::kRegisters / 4;
  static constexpr size_t kLayerLevels = Isa::kRegisters >= 32 ? 4 : 3;
  static constexpr Costs kCosts = {
      .product = 16, .butterfly = 32, .scaling = 24, .sum = 4, .row = 4};

  // As many as leave registers for the operands, one factor and the mask.
  static constexpr size_t VectorsPerStep(size_t rows) {
    return rows <= (Isa::kRegisters >= 32 ? 4 : 1) ? 4 : 2;
  }

  // Whether the vectors of a step share each load of a table, which takes more registers. SSSE3's
  // shuffle overwrites the table, so sharing saves it little.
  static constexpr bool SharesTables(size_t rows) { return rows <= kMaxRows || Vector::size > 16; }

  static const Table& TableOf(uint8_t coefficient) { return kTables.nibbles[coefficient]; }
  static const Table* CosetTables() { return kTables.coset_nibbles; }

  static Factor Load(const Table& table) {
    return {Isa::Repeat(table.low), Isa::Repeat(table.high)};
  }

  static Operand Prepare(Vector bytes) {
    // x86 shifts no lane narrower than 16 bits; the mask drops what crosses over.
    using Words = xsimd::batch<uint16_t, typename Vector::arch_type>;
    // Not xsimd::bitwise_cast, whose template argument changed its meaning in xsimd 11.
    const auto shifted = std::bit_cast<Vector>(std::bit_cast<Words>(bytes) >> 4);
    return {bytes & Vector(0x0F), shifted & Vector(0x0F)};
  }

  static Vector MultiplyAdd(Vector sum, const Factor& factor, const Operand& operand) {
    return Isa::Xor3(sum, Isa::Shuffle(factor.low, operand.low),
                     Isa::Shuffle(factor.high, operand.high));
  }
};

template <class InstructionSet>
struct AffineMultiplier {
  using Isa = InstructionSet;
  using Vector = typename Isa::Vector;
  using Table = BitMatrix;
  using Factor = Vector;
  using Operand = Vector;

  // A product costs no more than an XOR, so the forms of form.h have little to save.
  static constexpr bool kUsesForms = false;
  // A three-way XOR takes two products at once. Only the sets with 32 registers have one.
  static constexpr size_t kColumnsPerFold = Isa::kRegisters >= 32 ? 2 : 1;
  static constexpr size_t kMaxRows = Isa::kRegisters >= 32 ? 8 : 6;
  static constexpr size_t kLayerLevels = Isa::kRegisters >= 32 ? 4 : 3;
  static constexpr Costs kCosts = {.product = 8, .butterfly = 12, .scaling = 5, .sum = 4, .row = 4};

  // As many as leave registers for the operands and the factors.
  static constexpr size_t VectorsPerStep(size_t rows) {
    return rows * 8 <= Isa::kRegisters ? 4 : 2;
  }

  static constexpr bool SharesTables(size_t /*rows*/) { return true; }

  static const Table& TableOf(uint8_t coefficient) { return kTables.bit_matrices[coefficient]; }
  static const Table* CosetTables() { return kTables.coset_bit_matrices; }

  static Factor Load(const Table& table) {
    auto matrices = xsimd::batch<uint64_t, typename Vector::arch_type>(table).data;
    // Keeps the broadcast out of the affine instruction, where Clang 14 misencodes its offset.
    asm("" : "+v"(matrices));
    return matrices;
  }

  static Operand Prepare(Vector bytes) { return bytes; }

  static Vector MultiplyAdd(Vector sum, Factor factor, Operand operand) {
    return sum ^ Isa::Affine(operand, factor);
  }

  static Vector MultiplyAdd(Vector sum, Factor first_factor, Operand first, Factor second_factor,
                            Operand second) {
    return Isa::Xor3(sum, Isa::Affine(first, first_factor), Isa::Affine(second, second_factor));
  }
};

}  // namespace weft::kernels
