// A scaled Cauchy matrix times buffers, by Fourier transform.
//
// Between two cosets, such a matrix interpolates on one and evaluates on the other, up to a weight
// (subspaces.h). So butterflies take the inputs of each coset to coefficients, a small matrix of
// weights mixes those, and butterflies take the sums to the outputs. With cosets of n points that
// is about (rows + columns)·log2(n)/2 + rows·columns/n multiplications in the place of
// rows·columns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/transform_plan.h"

namespace weft::kernels {

// Threads may share it. A call takes a fixed amount of the stack, and no other memory.
class Transform {
 public:
  static constexpr size_t kLeastBytes = kCacheLineBytes;

  // `plan` is for this kernel and these columns.
  Transform(const Kernel& kernel, TransformPlan plan, Lines columns);
  Transform(const Transform&) = delete;

  // Writes bytes [begin, end) of each output, which are at least kLeastBytes. No output may overlap
  // an input or another output. With `may_stream`, large outputs may go past the caches.
  void Run(std::span<const uint8_t* const> inputs, std::span<uint8_t* const> outputs, size_t begin,
           size_t end, bool may_stream = false) const;

 private:
  // Slots of a coset that has no input.
  struct Gap {
    size_t slot;
    size_t slots;
  };

  void Mix(TransformPlan& plan);
  void AddJoins(const TransformPlan& plan);
  void AddSplits(const TransformPlan& plan);
  Layer& AddLayer(LayerKind kind, const Side& side, size_t first_level, size_t levels,
                  const auto& slot_of);
  void FuseTopLayers();
  void RunMixing(const Tile& tile) const;

  const Kernel& kernel_;
  size_t coset_slots_;
  size_t input_cosets_ = 0;
  size_t output_cosets_ = 0;
  size_t slots_ = 0;
  std::vector<uint8_t> head_buffers_;
  std::vector<uint8_t> head_rows_;
  std::vector<uint8_t> weights_;  // None if the layers need no mixing.
  std::vector<Gap> gaps_;
  std::vector<Group> groups_;  // These two never move, as the layers point into them.
  std::vector<Leaf> leaves_;
  std::vector<Layer> layers_;  // The mixing comes halfway.
};

}  // namespace weft::kernels
