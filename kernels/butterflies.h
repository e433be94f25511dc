// The butterflies of one group, on a vector of each of its rows, all held in registers.
#pragma once

#include <cstddef>

#include "kernels/registers.h"

namespace weft::kernels {

// With kAtOrigin, the group has the point 0, so the first butterflies of each level are one XOR.
// Both directions go depth first, which keeps the fewest rows in registers. `has(first, count)`
// says whether any of those rows is there: the others are zero, or are not wanted, and cost
// nothing.
template <class Multiplier, size_t kLevels, bool kAtOrigin>
class Butterflies {
 public:
  using Vector = typename Multiplier::Vector;
  static constexpr size_t kRows = size_t{1} << kLevels;
  using Rows = Vector[kRows];

  explicit Butterflies(size_t coset) {
    WEFT_UNROLL for (size_t depth = 0; depth < kLevels; ++depth) {
      tables_[depth] = Multiplier::CosetTables() + (coset << depth);
    }
  }

  template <size_t kDepth = 0, size_t kIndex = 0>
  void Join(Rows& rows, const auto& has, const auto& load) const {
    constexpr size_t kCount = kRows >> kDepth;
    if (kDepth != 0 && !has(kIndex * kCount, kCount)) {
      WEFT_UNROLL for (size_t i = 0; i < kCount; ++i) rows[kIndex * kCount + i] =
          Vector(uint8_t{0});
    } else if constexpr (kDepth == kLevels) {
      rows[kIndex] = load(kIndex);
      Multiplier::Isa::Pin(rows[kIndex]);
    } else {
      Join<kDepth + 1, 2 * kIndex>(rows, has, load);
      Join<kDepth + 1, 2 * kIndex + 1>(rows, has, load);
      Cross<kDepth, kIndex, true>(rows);
    }
  }

  template <size_t kDepth = 0, size_t kIndex = 0>
  void Split(Rows& rows, const auto& has, const auto& store) const {
    constexpr size_t kCount = kRows >> kDepth;
    if (kDepth != 0 && !has(kIndex * kCount, kCount)) return;
    if constexpr (kDepth == kLevels) {
      store(kIndex, rows[kIndex]);
    } else {
      Cross<kDepth, kIndex, false>(rows);
      Split<kDepth + 1, 2 * kIndex>(rows, has, store);
      Split<kDepth + 1, 2 * kIndex + 1>(rows, has, store);
    }
  }

 private:
  template <size_t kDepth, size_t kIndex, bool kJoins>
  void Cross(Rows& rows) const {
    constexpr size_t kHalf = kRows >> (kDepth + 1);
    const auto factor = Multiplier::Load(tables_[kDepth][kIndex]);
    WEFT_UNROLL for (size_t row = 2 * kIndex * kHalf; row < (2 * kIndex + 1) * kHalf; ++row) {
      Vector& low = rows[row];
      Vector& high = rows[row + kHalf];
      if constexpr (kJoins) high ^= low;
      if constexpr (!kAtOrigin || kIndex != 0) {
        low = Multiplier::MultiplyAdd(low, factor, Multiplier::Prepare(high));
        // Where there is a three-way XOR, the compiler may fold this sum into the next.
        if constexpr (Multiplier::kColumnsPerFold == 1) Multiplier::Isa::Pin(low);
      }
      if constexpr (!kJoins) high ^= low;
    }
  }

  const typename Multiplier::Table* tables_[kLevels];
};

}  // namespace weft::kernels
