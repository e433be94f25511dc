#include "codec/recipe.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "kernels/gf256.h"
#include "kernels/product.h"
#include "weft/error.h"

namespace weft::codec {
namespace {

// The shards in the order in which to solve for them: the unknown ones, then parity from the last.
// What is left over are the sources, so they are data and the first parity rows, of which row 0
// is often plain XOR.
std::vector<uint8_t> SolvingOrder(size_t shard_count, const ShardSet& unknown) {
  std::vector<uint8_t> order;
  for (const bool is_unknown : {true, false}) {
    for (size_t shard = shard_count; shard-- > 0;) {
      if (unknown[shard] == is_unknown) order.push_back(static_cast<uint8_t>(shard));
    }
  }
  return order;
}

// The buffers of some shards, side by side as the kernels take them.
class Gathered {
 public:
  Gathered(std::span<uint8_t* const> shards, std::span<const uint8_t> indices)
      : count_(indices.size()) {
    for (size_t i = 0; i < count_; ++i) buffers_[i] = shards[indices[i]];
  }

  std::span<uint8_t* const> buffers() const { return {buffers_.data(), count_}; }

 private:
  size_t count_;
  std::array<uint8_t*, kMaxShards> buffers_;
};

}  // namespace

// Every codeword satisfies [C | I] · shards = 0. In reduced echelon form, each of those m equations
// gives its pivot shard in terms of the k shards that are no pivot.
Recipe::Recipe(const ParityMatrix& matrix, const ShardSet& unknown, const ShardSet& wanted)
    : unknown_(unknown), wanted_(wanted) {
  const size_t k = matrix.k();
  const std::vector<uint8_t> order = SolvingOrder(matrix.shard_count(), unknown);
  std::vector<std::vector<uint8_t>> equations(matrix.m(), std::vector<uint8_t>(order.size()));
  for (size_t row = 0; row < matrix.m(); ++row) {
    for (size_t column = 0; column < order.size(); ++column) {
      const size_t shard = order[column];
      equations[row][column] = shard < k ? matrix.at(row, shard) : shard - k == row;
    }
  }
  std::vector<size_t> pivots;
  for (size_t column = 0; column < order.size() && pivots.size() < matrix.m(); ++column) {
    const size_t rank = pivots.size();
    size_t found = rank;
    while (found < matrix.m() && equations[found][column] == 0) ++found;
    if (found == matrix.m()) continue;
    std::swap(equations[rank], equations[found]);
    const uint8_t lead = equations[rank][column];
    for (uint8_t& entry : equations[rank]) entry = gf256::Divide(entry, lead);
    for (size_t row = 0; row < matrix.m(); ++row) {
      const uint8_t factor = equations[row][column];
      if (row == rank || factor == 0) continue;
      for (size_t c = column; c < order.size(); ++c) {
        equations[row][c] ^= gf256::Multiply(factor, equations[rank][c]);
      }
    }
    pivots.push_back(column);
  }

  std::vector<size_t> source_columns;
  for (size_t column = order.size(); column-- > 0;) {
    if (std::binary_search(pivots.begin(), pivots.end(), column)) continue;
    if (unknown[order[column]]) {
      throw Error(ErrorCode::kTooFewShards,
                  fmt::format("with this matrix, the shards present do not determine shard {}",
                              order[column]));
    }
    source_columns.push_back(column);
    sources_.push_back(order[column]);
  }
  for (size_t row = pivots.size(); row-- > 0;) {
    const uint8_t shard = order[pivots[row]];
    if (unknown[shard] && !wanted[shard]) continue;
    Targets& targets = unknown[shard] ? filled_ : checked_;
    targets.shard_indices.push_back(shard);
    for (const size_t column : source_columns) targets.rows.push_back(equations[row][column]);
  }
}

void Recipe::Fill(const kernels::Kernel& kernel, const ShardRange& range) const {
  const Gathered inputs(range.shards, sources_);
  const Gathered outputs(range.shards, filled_.shard_indices);
  kernels::Multiply(kernel, {filled_.rows, inputs.buffers(), range.begin, range.end},
                    outputs.buffers());
}

size_t Recipe::FindMismatch(const kernels::Kernel& kernel, const ShardRange& range) const {
  const Gathered inputs(range.shards, sources_);
  const Gathered expected(range.shards, checked_.shard_indices);
  return kernels::FindMismatch(kernel, {checked_.rows, inputs.buffers(), range.begin, range.end},
                               expected.buffers());
}

std::shared_ptr<const Recipe> RecipeCache::Get(const ShardSet& unknown,
                                               const ShardSet& wanted) const {
  {
    const std::lock_guard lock(mutex_);
    for (auto entry = recipes_.begin(); entry != recipes_.end(); ++entry) {
      if (!(*entry)->IsFor(unknown, wanted)) continue;
      std::rotate(recipes_.begin(), entry, entry + 1);
      return recipes_.front();
    }
  }
  // Solved without the lock, so that other threads go on. Two that race store a harmless twin.
  auto recipe = std::make_shared<const Recipe>(matrix_, unknown, wanted);
  const std::lock_guard lock(mutex_);
  if (recipes_.size() == kCapacity) recipes_.pop_back();
  recipes_.insert(recipes_.begin(), recipe);
  return recipe;
}

}  // namespace weft::codec
