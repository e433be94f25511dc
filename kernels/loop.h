// The one vector loop, which every kernel but `scalar` instantiates with its own Multiplier.
//
// Files that include this are compiled for instructions that the CPU may lack, so nothing they emit
// may be shared with another file: the linker could keep that copy for everyone. Their Multiplier
// is local to the file, which makes each instantiation local, and the entry points are flattened.
#pragma once

#include <xsimd/xsimd.hpp>

#include "kernels/kernel.h"
#include "kernels/multipliers.h"
#include "kernels/xxh3.h"

// Unrolled, the sums live in registers. A sanitizer would take minutes over all those copies.
#if defined(WEFT_KEEP_LOOPS_ROLLED)
#define WEFT_UNROLL
#else
#define WEFT_UNROLL _Pragma("GCC unroll 20")
#endif

namespace weft::kernels {

// A wide step takes kWide vectors of each buffer. With kXorRow, the first row of coefficients is
// all ones, and needs no multiplying.
template <class Multiplier, size_t kRows, size_t kWide, bool kXorRow>
class Loop {
 public:
  [[gnu::flatten, gnu::noinline]] static size_t Run(const Pass& pass) { return Loop(pass).Walk(); }

 private:
  using Isa = typename Multiplier::Isa;
  using Vector = typename Isa::Vector;
  using Operand = typename Multiplier::Operand;
  static constexpr size_t kWidth = Vector::size;
  static constexpr size_t kStepBytes = kWide * kWidth;
  static constexpr size_t kFold = Multiplier::kColumnsPerFold;
  static constexpr size_t kStartColumns = kFold == 1 ? 1 : 0;
  static constexpr size_t kFirstProductRow = kXorRow ? 1 : 0;
  // Below this length, the narrow steps that reach a cache line cost more than they save.
  static constexpr size_t kMinAlignedBytes = 2048;

  explicit Loop(const Pass& pass)
      : columns_(pass.columns),
        inputs_(pass.inputs),
        addends_(pass.addends),
        outputs_(pass.outputs),
        begin_(pass.begin),
        end_(pass.end),
        stream_(pass.stream && kStepBytes % kCacheLineBytes == 0 &&
                end_ - begin_ >= kMinAlignedBytes) {
    for (size_t column = 0; column < columns_; ++column) {
      WEFT_UNROLL for (size_t row = kFirstProductRow; row < kRows; ++row) {
        tables_[column][row] =
            Multiplier::TableOf(pass.coefficients[row * pass.row_stride + column]);
      }
    }
  }

  // Narrow steps up to a cache line, wide steps, and narrow steps again for what is left, or to
  // find the very byte at which a wide step met a sum that is not zero.
  size_t Walk() const {
    size_t position = begin_;
    size_t narrow_end = begin_;
    if (end_ - begin_ >= kMinAlignedBytes) {
      const uint8_t* leader = outputs_ != nullptr ? outputs_[0] : inputs_[0];
      narrow_end += -reinterpret_cast<uintptr_t>(leader + begin_) % kCacheLineBytes;
    }
    while (true) {
      position = NarrowSteps(position, narrow_end);
      if (position != narrow_end || position == end_) return position;
      if (end_ - position >= kStepBytes) position = WideSteps(position);
      narrow_end = end_;
    }
  }

  // Takes at least one step, and returns where the narrow ones must go on.
  size_t WideSteps(size_t position) const {
    const size_t last = end_ - kStepBytes;
    while (WideStep(position)) {
      position += kStepBytes;
      if (position <= last) continue;
      // One more step, moved back to end with the buffers, costs less than several narrow ones.
      if (end_ - position <= kWidth || addends_ != nullptr || stream_) break;
      position = last;
    }
    if (stream_) Isa::EndStreams();
    return position;
  }

  // Whether to go on. The columns are unrolled so that each input has load instructions of its
  // own: the CPU predicts strides by instruction, and then fetches every input ahead by itself.
  // Outside the first-level cache that is up to twice as fast as a loop, even one that prefetches.
  bool WideStep(size_t position) const {
    Vector sums[kRows][kWide];
    Start(sums, position);
    WEFT_UNROLL for (size_t column = kStartColumns; column < kMaxPassColumns; column += kFold) {
      if (column + kFold > columns_) break;
      Fold<kFold>(sums, column, position);
    }
    if (columns_ % kFold != 0) Fold<1>(sums, columns_ - 1, position);

    if (outputs_ == nullptr) return Isa::IsZero(Union(sums));
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      uint8_t* output = outputs_[row] + position;
      if (stream_) {
        WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
          Isa::Stream(output + v * kWidth, sums[row][v]);
        }
      } else {
        WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
          sums[row][v].store_unaligned(output + v * kWidth);
        }
      }
    }
    return true;
  }

  // Covers [from, to) a vector at a time. A vector that would pass the end of the buffers moves
  // back, and changes only its own lanes. Returns `to`, or where a sum is not zero.
  size_t NarrowSteps(size_t from, size_t to) const {
    for (; from < to; from += kWidth) {
      const size_t position = end_ - from < kWidth ? end_ - kWidth : from;
      Vector sums[kRows][1];
      Start(sums, position);
      for (size_t column = kStartColumns; column < columns_; ++column) {
        Fold<1>(sums, column, position);
      }

      if (outputs_ == nullptr) {
        const Vector any = Union(sums);
        if (Isa::IsZero(any)) continue;
        const size_t found = position + FirstLaneSet(any);
        return found < to ? found : to;
      }
      // Without addends, to write a byte twice does no harm.
      const bool is_partial = addends_ != nullptr && to - from < kWidth;
      const size_t lanes_end = to - position < kWidth ? to - position : kWidth;
      const Vector lanes = LanesFrom(from - position) ^ LanesFrom(lanes_end);
      WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
        uint8_t* output = outputs_[row] + position;
        Vector bytes = sums[row][0];
        if (is_partial) bytes = (bytes & lanes) | (Load(output) & ~lanes);
        bytes.store_unaligned(output);
      }
    }
    return to;
  }

  // The addends, plus the first kStartColumns. Written out twice, so that the compiler drops the
  // additions to zero.
  template <size_t kVectors>
  void Start(Vector (&sums)[kRows][kVectors], size_t position) const {
    if (addends_ == nullptr) {
      WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
        WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) sums[row][v] = Vector(uint8_t{0});
      }
      if constexpr (kStartColumns > 0) Fold<kStartColumns>(sums, 0, position);
      return;
    }
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
        sums[row][v] = Load(addends_[row] + position + v * kWidth);
      }
    }
    if constexpr (kStartColumns > 0) Fold<kStartColumns>(sums, 0, position);
  }

  // Adds the shares of one or two columns, from `column` on.
  template <size_t kColumns, size_t kVectors>
  void Fold(Vector (&sums)[kRows][kVectors], size_t column, size_t position) const {
    Operand operands[kColumns][kVectors];
    WEFT_UNROLL for (size_t c = 0; c < kColumns; ++c) {
      const uint8_t* input = inputs_[column + c] + position;
      WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
        const Vector bytes = Pinned(Load(input + v * kWidth));
        if constexpr (kXorRow) sums[0][v] ^= bytes;
        operands[c][v] = Multiplier::Prepare(bytes);
      }
    }
    WEFT_UNROLL for (size_t row = kFirstProductRow; row < kRows; ++row) {
      const auto factor = Multiplier::Load(tables_[column][row]);
      if constexpr (kColumns == 1) {
        WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
          sums[row][v] = Pinned(Multiplier::MultiplyAdd(sums[row][v], factor, operands[0][v]));
        }
      } else {
        const auto next_factor = Multiplier::Load(tables_[column + 1][row]);
        WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) {
          sums[row][v] = Multiplier::MultiplyAdd(sums[row][v], factor, operands[0][v], next_factor,
                                                 operands[1][v]);
        }
      }
    }
  }

  template <size_t kVectors>
  static Vector Union(const Vector (&sums)[kRows][kVectors]) {
    Vector any(uint8_t{0});
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      WEFT_UNROLL for (size_t v = 0; v < kVectors; ++v) any |= sums[row][v];
    }
    return any;
  }

  static size_t FirstLaneSet(Vector vector) {
    uint8_t lanes[kWidth];
    vector.store_unaligned(lanes);
    size_t lane = 0;
    while (lanes[lane] == 0) ++lane;
    return lane;
  }

  static Vector Load(const uint8_t* bytes) { return Vector::load_unaligned(bytes); }
  static Vector LanesFrom(size_t lane) { return Load(kTables.lane_ramp + kCacheLineBytes - lane); }

  // Has the value in a register here and now. Left alone, compilers load an input once for each
  // row, and put off sums until the products no longer fit the registers.
  static Vector Pinned(Vector vector) {
#if defined(__aarch64__)
    asm volatile("" : "+w"(vector.data));
#else
    asm volatile("" : "+v"(vector.data));
#endif
    return vector;
  }

  const size_t columns_;
  const uint8_t* const* const inputs_;
  const uint8_t* const* const addends_;
  uint8_t* const* const outputs_;
  const size_t begin_;
  const size_t end_;
  const bool stream_;
  typename Multiplier::Table tables_[kMaxPassColumns][kRows];
};

template <class Multiplier, size_t kRows, bool kXorRow>
size_t RunLoop(const Pass& pass) {
  constexpr size_t kWide = Multiplier::VectorsPerStep(kRows);
  // Outside the first-level cache, half the widest step is faster at both extremes: a CPU follows
  // the strides of only so many instructions, and with few buffers the stores come in bursts.
  if constexpr (kWide * Multiplier::Vector::size == 4 * kCacheLineBytes) {
    const size_t buffers = pass.columns + kRows;
    if (pass.end - pass.begin >= 65536 && (buffers > 16 || buffers <= 5)) {
      return Loop<Multiplier, kRows, kWide / 2, kXorRow>::Run(pass);
    }
  }
  return Loop<Multiplier, kRows, kWide, kXorRow>::Run(pass);
}

template <class Multiplier, size_t kRows>
size_t RunPass(const Pass& pass) {
  if constexpr (kRows > 1) {
    if (pass.rows < kRows) return RunPass<Multiplier, kRows - 1>(pass);
  }
  // Among more rows, the one that is saved is not worth another copy of the loop.
  if constexpr (kRows <= 4) {
    size_t ones = 0;
    while (ones < pass.columns && pass.coefficients[ones] == 1) ++ones;
    if (ones == pass.columns) return RunLoop<Multiplier, kRows, true>(pass);
  }
  return RunLoop<Multiplier, kRows, false>(pass);
}

template <class Multiplier>
constexpr Kernel MakeKernel() {
  constexpr size_t kMaxRows = Multiplier::kMaxRows;
  static_assert(kMaxRows <= kMaxPassRows);
  return {kMaxRows, Multiplier::Vector::size, RunPass<Multiplier, kMaxRows>, Xxh3};
}

}  // namespace weft::kernels
