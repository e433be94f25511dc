// The one vector loop, which every kernel but `scalar` instantiates with its own Multiplier.
//
// Files that include this are compiled for instructions that the CPU may lack, so nothing they emit
// may be shared with another file: the linker could keep that copy for everyone. Their Multiplier
// is local to the file, which makes each instantiation local, and the entry points are flattened.
#pragma once

#include <cstring>
#include <xsimd/xsimd.hpp>

#include "kernels/kernel.h"
#include "kernels/multipliers.h"
#include "kernels/xxh3.h"

#define WEFT_UNROLL _Pragma("GCC unroll 8")

namespace weft::kernels {

inline constexpr size_t kCacheLineBytes = 64;

template <class Multiplier, size_t kRows>
class Loop {
 public:
  [[gnu::flatten, gnu::noinline]] static size_t Run(const Pass& pass) {
    Loop loop(pass);
    return loop.Walk();
  }

 private:
  using Isa = typename Multiplier::Isa;
  using Vector = typename Isa::Vector;
  static constexpr size_t kWidth = Vector::size;
  static constexpr size_t kWide = kRows * 8 <= Isa::kRegisters ? 4 : 2;

  struct Whole {
    Vector Load(const uint8_t* bytes) const { return Vector::load_unaligned(bytes); }
    void Store(uint8_t* bytes, Vector vector) const { vector.store_unaligned(bytes); }
  };
  struct Part {
    size_t count;
    Vector Load(const uint8_t* bytes) const {
      uint8_t padded[kWidth] = {};
      std::memcpy(padded, bytes, count);
      return Vector::load_unaligned(padded);
    }
    void Store(uint8_t* bytes, Vector vector) const { std::memcpy(bytes, &vector, count); }
  };

  explicit Loop(const Pass& pass) : pass_(pass) {
    for (size_t column = 0; column < pass.columns; ++column) {
      for (size_t row = 0; row < kRows; ++row) {
        tables_[column][row] =
            Multiplier::TableOf(pass.coefficients[row * pass.row_stride + column]);
      }
    }
  }

  size_t Walk() {
    size_t position = pass_.begin;
    for (; position + kWide * kWidth <= pass_.end; position += kWide * kWidth) {
      if (!Step<kWide>(position, Whole{})) break;
    }
    for (; position + kWidth <= pass_.end; position += kWidth) {
      if (!Step<1>(position, Whole{})) break;
    }
    if (position == pass_.end) return position;
    if (position + kWidth > pass_.end && Step<1>(position, Part{pass_.end - position})) {
      return pass_.end;
    }
    while (Step<1>(position, Part{1})) ++position;
    return position;
  }

  template <size_t kVectors, class Access>
  bool Step(size_t position, Access access) {
    Vector sums[kRows][kVectors];
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
        sums[row][v] = pass_.addends ? access.Load(pass_.addends[row] + position + v * kWidth)
                                     : Vector(uint8_t{0});
      }
    }
    for (size_t column = 0; column < pass_.columns; ++column) {
      typename Multiplier::Operand operands[kVectors];
      WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
        operands[v] =
            Multiplier::Prepare(access.Load(pass_.inputs[column] + position + v * kWidth));
      }
      WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
        const auto factor = Multiplier::Load(tables_[column][row]);
        WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
          sums[row][v] = Multiplier::MultiplyAdd(sums[row][v], factor, operands[v]);
        }
      }
    }
    Vector any(uint8_t{0});
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
        if (pass_.outputs)
          access.Store(pass_.outputs[row] + position + v * kWidth, sums[row][v]);
        else
          any |= sums[row][v];
      }
    }
    return pass_.outputs || Isa::IsZero(any);
  }

  const Pass pass_;
  typename Multiplier::Table tables_[kMaxPassColumns][kRows];
};

template <class Multiplier, size_t kRows>
size_t RunPass(const Pass& pass) {
  if constexpr (kRows > 1) {
    if (pass.rows < kRows) return RunPass<Multiplier, kRows - 1>(pass);
  }
  return Loop<Multiplier, kRows>::Run(pass);
}

template <class Multiplier>
constexpr Kernel MakeKernel() {
  constexpr size_t kMaxRows = Multiplier::Isa::kRegisters / 4;
  return {kMaxRows, RunPass<Multiplier, kMaxRows>, Xxh3};
}

}  // namespace weft::kernels
