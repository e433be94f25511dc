// Chooses how a Transform computes a Cauchy product: its arithmetic, apart from any buffers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "kernels/cauchy.h"
#include "kernels/kernel.h"

namespace weft::kernels {

// A line, and the number of its buffer.
struct Terminal {
  Line line;
  uint8_t buffer = 0;
};

// The inputs or the outputs of the butterflies.
struct Side {
  std::vector<Terminal> terminals;  // By rising point.
  bool is_scaled = false;           // If not, those of each coset have one scale.
};

struct TransformPlan {
  size_t cost = 0;             // As Costs counts it.
  std::vector<size_t> layers;  // The levels of each, from the lowest.
  size_t top_level = 0;        // Their sum: the size of the cosets that the matrix mixes.
  Side inputs;
  Side outputs;

  // The outputs that share a coset with an input. The matrix gives them, before all else. They may
  // then be inputs too, whose buffers are numbered after the others.
  std::vector<Terminal> head;
};

size_t MatrixCost(const Kernel& kernel, size_t rows, size_t columns);

// A transform has more overhead than its cost shows, so the matrix wins a near tie.
constexpr bool IsWorthwhile(size_t cost, size_t matrix_cost) {
  return cost * 100 < matrix_cost * 85;
}

// The cheapest, unless the matrix is about as cheap.
std::optional<TransformPlan> PlanTransform(const Kernel& kernel, Lines rows, Lines columns);

// The first of each coset.
std::vector<Terminal> CosetsOf(const Side& side, size_t level);

// What the coefficients of an input coset are multiplied by, to be added to an output coset's.
uint8_t MixingWeight(const TransformPlan& plan, const Terminal& output, const Terminal& input);

}  // namespace weft::kernels
