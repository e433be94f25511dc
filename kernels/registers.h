// What keeps the sums of a step in vector registers.
#pragma once

#include <cstddef>
#include <cstdint>

// Unrolled, the sums live in registers. A sanitizer would take minutes over all those copies.
#if defined(WEFT_KEEP_LOOPS_ROLLED)
#define WEFT_UNROLL
#else
#define WEFT_UNROLL _Pragma("GCC unroll 20")
#endif

namespace weft::kernels {

// kWide consecutive vectors of one buffer, or of one sum.
template <class Multiplier, size_t kWide>
struct Strip {
  using Vector = typename Multiplier::Vector;
  static constexpr size_t kBytes = kWide * Vector::size;

  static Strip Zero() {
    Strip strip;
    WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) strip.vectors[v] = Vector(uint8_t{0});
    return strip;
  }

  static Strip Load(const uint8_t* bytes) {
    Strip strip;
    WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
      strip.vectors[v] = Vector::load_unaligned(bytes + v * Vector::size);
    }
    return strip;
  }

  void operator^=(const Strip& other) {
    WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) vectors[v] ^= other.vectors[v];
  }

  // Has the value in registers here and now. Left alone, compilers load an input once for each
  // row, and put off sums until the products no longer fit the registers.
  void Pin() { WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) Multiplier::Isa::Pin(vectors[v]); }

  Vector vectors[kWide];
};

inline constexpr unsigned kEveryRow = 0xFF;

// Adds the product of a strip and tables[row] to each sum whose bit is set in kRowMask.
template <unsigned kRowMask, class Multiplier, size_t kWide, size_t kRows>
void AddProducts(Strip<Multiplier, kWide> (&sums)[kRows], const Strip<Multiplier, kWide>& bytes,
                 const typename Multiplier::Table* tables) {
  constexpr size_t kTogether = Multiplier::SharesTables(kRows) ? kWide : 1;
  WEFT_UNROLL for (size_t first = 0; first < kWide; first += kTogether) {
    // Or else the compiler keeps the tables of the last vector, and spills the sums.
    if (first > 0) asm volatile("" : "+r"(tables));
    typename Multiplier::Operand operands[kTogether];
    WEFT_UNROLL for (size_t v = 0; v < kTogether; ++v) {
      operands[v] = Multiplier::Prepare(bytes.vectors[first + v]);
    }
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      if ((kRowMask >> row & 1) == 0) continue;
      const auto factor = Multiplier::Load(tables[row]);
      WEFT_UNROLL for (size_t v = 0; v < kTogether; ++v) {
        auto& sum = sums[row].vectors[first + v];
        sum = Multiplier::MultiplyAdd(sum, factor, operands[v]);
        Multiplier::Isa::Pin(sum);
      }
    }
  }
}

}  // namespace weft::kernels
