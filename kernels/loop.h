// The one vector loop. It walks the buffers, and a class `Sums` does the arithmetic of each step:
//
//   Sum, kRows                  a Strip, and how many of them a step gives
//   Sums(pass)                  makes the tables
//   AddTo(zeros, position)      turns them into the rows of the product at that position
//
// Each Sums unrolls the columns, so that each input has load instructions of its own: the CPU
// predicts strides by instruction, and then fetches every input ahead by itself. Outside the
// first-level cache that is up to twice as fast as a loop, even one that prefetches.
//
// Files that include this are compiled for instructions that the CPU may lack, so nothing they emit
// may be shared with another file: the linker could keep that copy for everyone. Their Multiplier
// is local to the file, which makes each instantiation local, and the entry points are flattened.
#pragma once

#include "kernels/kernel.h"
#include "kernels/registers.h"
#include "kernels/tables.h"

namespace weft::kernels {

template <class Sum, size_t kRows>
void AddAddends(Sum (&sums)[kRows], const uint8_t* const* addends, size_t position) {
  if (addends == nullptr) return;
  WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
    sums[row] ^= Sum::Load(addends[row] + position);
  }
}

template <class Sum, size_t kRows>
auto Union(const Sum (&sums)[kRows]) {
  typename Sum::Vector any(uint8_t{0});
  WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
    WEFT_UNROLL for (const auto& vector : sums[row].vectors) any |= vector;
  }
  return any;
}

// Covers [from, to) of a pass of any form, a vector at a time. A vector that would pass the end of
// the buffers moves back, and changes only its own lanes. Returns `to`, or where a sum is not zero.
template <class Multiplier, size_t kRows>
[[gnu::flatten, gnu::noinline]] size_t NarrowSteps(const Pass& pass, size_t from, size_t to) {
  using Sum = Strip<Multiplier, 1>;
  using Vector = typename Sum::Vector;
  constexpr size_t kWidth = Vector::size;
  const auto lanes_from = [](size_t lane) {
    return Vector::load_unaligned(kTables.lane_ramp + kCacheLineBytes - lane);
  };
  for (; from < to; from += kWidth) {
    const size_t position = pass.end - from < kWidth ? pass.end - kWidth : from;
    Sum sums[kRows];
    WEFT_UNROLL for (Sum& sum : sums) sum = Sum::Zero();
    AddAddends(sums, pass.addends, position);
    for (size_t column = 0; column < pass.columns; ++column) {
      const auto operand =
          Multiplier::Prepare(Vector::load_unaligned(pass.inputs[column] + position));
      WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
        const auto& table = Multiplier::TableOf(pass.coefficients[row * pass.row_stride + column]);
        Vector& sum = sums[row].vectors[0];
        sum = Multiplier::MultiplyAdd(sum, Multiplier::Load(table), operand);
      }
    }

    if (pass.outputs == nullptr) {
      const Vector any = Union(sums);
      if (Multiplier::Isa::IsZero(any)) continue;
      uint8_t lanes[kWidth];
      any.store_unaligned(lanes);
      size_t found = position;
      while (lanes[found - position] == 0) ++found;
      return found < to ? found : to;
    }
    // Without addends, to write a byte twice does no harm.
    const bool is_partial = pass.addends != nullptr && to - from < kWidth;
    const size_t lanes_end = to - position < kWidth ? to - position : kWidth;
    const Vector lanes = lanes_from(from - position) ^ lanes_from(lanes_end);
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      uint8_t* output = pass.outputs[row] + position;
      Vector bytes = sums[row].vectors[0];
      if (is_partial) bytes = (bytes & lanes) | (Vector::load_unaligned(output) & ~lanes);
      bytes.store_unaligned(output);
    }
  }
  return to;
}

template <class Multiplier, class Sums>
class Loop {
 public:
  // Narrow steps up to a cache line, wide steps, and narrow steps again for what is left, or to
  // find the very byte at which a wide step met a sum that is not zero.
  [[gnu::flatten, gnu::noinline]] static size_t Run(const Pass& pass) {
    size_t position = pass.begin;
    if (pass.end - position >= kMinAlignedBytes) {
      const uint8_t* leader = pass.outputs != nullptr ? pass.outputs[0] : pass.inputs[0];
      const size_t aligned =
          position + -reinterpret_cast<uintptr_t>(leader + position) % kCacheLineBytes;
      if (position != aligned) position = NarrowSteps<Multiplier, kRows>(pass, position, aligned);
      if (position != aligned) return position;
    }
    if (pass.end - position >= Sum::kBytes) position = Loop(pass).WideSteps(position);
    if (position == pass.end) return position;
    return NarrowSteps<Multiplier, kRows>(pass, position, pass.end);
  }

 private:
  using Isa = typename Multiplier::Isa;
  using Sum = typename Sums::Sum;
  static constexpr size_t kRows = Sums::kRows;
  static constexpr size_t kWidth = Sum::Vector::size;
  static constexpr size_t kWide = Sum::kBytes / kWidth;
  // Below this length, the narrow steps that reach a cache line cost more than they save.
  static constexpr size_t kMinAlignedBytes = 2048;

  explicit Loop(const Pass& pass)
      : addends_(pass.addends),
        outputs_(pass.outputs),
        end_(pass.end),
        stream_(pass.stream && Sum::kBytes % kCacheLineBytes == 0 &&
                end_ - pass.begin >= kMinAlignedBytes),
        only_stores_(addends_ == nullptr && outputs_ != nullptr && !stream_),
        sums_(pass) {}

  // Takes at least one step, and returns where the narrow ones must go on.
  size_t WideSteps(size_t position) const {
    const size_t last = end_ - Sum::kBytes;
    while (WideStep(position)) {
      position += Sum::kBytes;
      if (position <= last) [[likely]]
        continue;
      // One more step, moved back to end with the buffers, costs less than several narrow ones.
      if (end_ - position <= (kWide > 2 ? kWidth : 0) || addends_ != nullptr || stream_) break;
      position = last;
    }
    if (stream_) Isa::EndStreams();
    return position;
  }

  // Whether to go on.
  bool WideStep(size_t position) const {
    Sum sums[kRows];
    WEFT_UNROLL for (Sum& sum : sums) sum = Sum::Zero();
    sums_.AddTo(sums, position);
    if (!only_stores_) [[unlikely]] {
      AddAddends(sums, addends_, position);
      if (outputs_ == nullptr) return Isa::IsZero(Union(sums));
      if (stream_) {
        Write(sums, position, [](uint8_t* to, auto bytes) { Isa::Stream(to, bytes); });
        return true;
      }
    }
    Write(sums, position, [](uint8_t* to, auto bytes) { bytes.store_unaligned(to); });
    return true;
  }

  void Write(const Sum (&sums)[kRows], size_t position, auto store) const {
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      uint8_t* output = outputs_[row] + position;
      WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
        store(output + v * kWidth, sums[row].vectors[v]);
      }
    }
  }

  const uint8_t* const* const addends_;
  uint8_t* const* const outputs_;
  const size_t end_;
  const bool stream_;
  const bool only_stores_;  // One test for the usual case, as a step may take only ten cycles.
  const Sums sums_;
};

}  // namespace weft::kernels
