// Makes a kernel from a Multiplier: for each pass, it picks the copy of the loop that has that many
// rows and the arithmetic of that form. Every kernel but `scalar` is one of these.
#pragma once

#include "kernels/dense_sums.h"
#include "kernels/gray_sums.h"
#include "kernels/kernel.h"
#include "kernels/layer_loop.h"
#include "kernels/loop.h"
#include "kernels/multipliers.h"
#include "kernels/paired_sums.h"
#include "kernels/xxh3.h"

namespace weft::kernels {

template <class Multiplier, size_t kRows, bool kXorRow>
size_t RunDense(const Pass& pass) {
  // A plain XOR of narrow vectors is mostly loop overhead, so it takes two cache lines a step.
  constexpr bool kIsNarrowXor = kRows == 1 && kXorRow && Multiplier::Vector::size == 16;
  constexpr size_t kWide = kIsNarrowXor ? 8 : Multiplier::VectorsPerStep(kRows);
  // Outside the first-level cache, half the widest step is faster at both extremes: a CPU follows
  // the strides of only so many instructions, and with few buffers the stores come in bursts.
  if constexpr (kWide * Multiplier::Vector::size == 4 * kCacheLineBytes) {
    const size_t buffers = pass.columns + kRows;
    if (pass.end - pass.begin >= 65536 && (buffers > 16 || buffers <= 5)) {
      return Loop<Multiplier, DenseSums<Multiplier, kRows, kWide / 2, kXorRow>>::Run(pass);
    }
  }
  return Loop<Multiplier, DenseSums<Multiplier, kRows, kWide, kXorRow>>::Run(pass);
}

template <class Multiplier, size_t kRows, Form kForm>
size_t RunPaired(const Pass& pass) {
  constexpr size_t kWide = Multiplier::Vector::size == 16 ? Multiplier::VectorsPerStep(kRows) : 2;
  return Loop<Multiplier, PairedSums<Multiplier, kRows, kWide, kForm>>::Run(pass);
}

template <class Multiplier, size_t kRows, size_t kBits = 2>
size_t RunGray(const Pass& pass) {
  if constexpr (kMaxPassColumns >> kBits != 0) {
    if (pass.columns >> kBits != 0) return RunGray<Multiplier, kRows, kBits + 1>(pass);
  }
  // At least a cache line a step, even where that takes more registers than there are. With few
  // buffers, two lines are faster.
  constexpr size_t kWide = Multiplier::Vector::size == 16 || (kRows == 2 && kBits <= 3) ? 4 : 2;
  return Loop<Multiplier, GraySums<Multiplier, kRows, kWide, kBits>>::Run(pass);
}

template <class Multiplier, size_t kRows = 1>
size_t RunPass(const Pass& pass) {
  constexpr size_t kFormRows = Multiplier::kUsesForms ? kMaxFormRows : 0;
  if constexpr (kRows < Multiplier::kMaxRows || kRows < kFormRows) {
    if (pass.rows > kRows) return RunPass<Multiplier, kRows + 1>(pass);
  }
  if constexpr (kRows > 1 && kRows <= kFormRows) {
    if constexpr (kRows <= 3) {
      if (pass.form == Form::kGray) return RunGray<Multiplier, kRows>(pass);
    }
    if (pass.form == Form::kUnitPairs) return RunPaired<Multiplier, kRows, Form::kUnitPairs>(pass);
    if (pass.form == Form::kPairs) return RunPaired<Multiplier, kRows, Form::kPairs>(pass);
    if constexpr (kRows >= 3) {
      if (pass.form == Form::kPairsAfterRow) {
        return RunPaired<Multiplier, kRows, Form::kPairsAfterRow>(pass);
      }
    }
    if (pass.form == Form::kXorOfRows) return RunDense<Multiplier, kRows, true>(pass);
  }
  // Among more rows, the one that is saved is not worth another copy of the loop.
  if constexpr (kRows <= 4 || kRows <= kFormRows) {
    if (pass.form == Form::kXorRow) return RunDense<Multiplier, kRows, true>(pass);
  }
  return RunDense<Multiplier, kRows, false>(pass);
}

template <class Multiplier>
constexpr Kernel MakeKernel() {
  static_assert(Multiplier::kMaxRows <= kMaxPassRows);
  return {.max_rows = Multiplier::kMaxRows,
          .uses_forms = Multiplier::kUsesForms,
          .vector_bytes = Multiplier::Vector::size,
          .run = RunPass<Multiplier>,
          .hash = Xxh3,
          .layer_levels = Multiplier::kLayerLevels,
          .costs = Multiplier::kCosts,
          .run_layer = RunLayer<Multiplier>};
}

}  // namespace weft::kernels
