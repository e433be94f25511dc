#include "codec/recipe.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <utility>

#include "kernels/product.h"
#include "weft/error.h"

namespace weft::codec {
namespace {

// The shards in the order in which to solve for them: the unknown ones, then parity from the last.
// What is left over are the sources, so they are data and the first parity rows, of which row 0
// is often plain XOR.
std::vector<size_t> SolvingOrder(size_t shard_count, const ShardSet& unknown) {
  std::vector<size_t> order;
  for (const bool is_unknown : {true, false}) {
    for (size_t shard = shard_count; shard-- > 0;) {
      if (unknown[shard] == is_unknown) order.push_back(shard);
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

// The destructor of a static or thread-local object may call after `held_recipes` is gone.
thread_local bool thread_is_ending = false;

thread_local struct HeldRecipes {
  ~HeldRecipes() { thread_is_ending = true; }

  struct Entry {
    uint64_t cache_id = 0;
    std::shared_ptr<const Recipe> recipe;
  };
  std::array<Entry, 2> entries;  // Correcting a wrong shard takes two recipes.
} held_recipes;

uint64_t NextCacheId() {
  static std::atomic<uint64_t> last_id = 0;
  return ++last_id;
}

}  // namespace

// Every codeword satisfies [C | I] · shards = 0. In reduced echelon form, each of those m equations
// gives its pivot shard in terms of the k shards that are no pivot.
Recipe::Recipe(const ParityMatrix& matrix, const LossPattern& loss) : loss_(loss) {
  const auto& [unknown, wanted] = loss;
  const std::vector<size_t> order = SolvingOrder(matrix.shard_count(), unknown);
  codes::Matrix equations = matrix.CheckMatrix().SelectColumns(order);
  const std::vector<size_t> pivots = equations.Reduce();

  std::vector<size_t> source_columns;
  for (size_t column = order.size(); column-- > 0;) {
    if (std::binary_search(pivots.begin(), pivots.end(), column)) continue;
    if (unknown[order[column]]) {
      throw Error(ErrorCode::kTooFewShards,
                  fmt::format("with this matrix, the shards present do not determine shard {}",
                              order[column]));
    }
    source_columns.push_back(column);
    sources_.push_back(static_cast<uint8_t>(order[column]));
  }
  for (size_t row = pivots.size(); row-- > 0;) {
    const auto shard = static_cast<uint8_t>(order[pivots[row]]);
    if (unknown[shard] && !wanted[shard]) continue;
    Targets& targets = unknown[shard] ? filled_ : checked_;
    targets.shard_indices.push_back(shard);
    for (const size_t column : source_columns) {
      targets.rows.push_back(static_cast<uint8_t>(equations(row, column)));
    }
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

RecipeCache::RecipeCache(const ParityMatrix& matrix) : matrix_(matrix), id_(NextCacheId()) {}

template <class Use>
auto RecipeCache::WithRecipe(const LossPattern& loss, Use use) const {
  if (thread_is_ending) return use(*Get(loss));
  auto& held = held_recipes.entries;
  for (const auto& [cache_id, recipe] : held) {
    if (cache_id == id_ && recipe->loss() == loss) return use(*recipe);
  }
  held[1] = std::exchange(held[0], {id_, Get(loss)});
  return use(*held[0].recipe);
}

void RecipeCache::Fill(const LossPattern& loss, const kernels::Kernel& kernel,
                       const ShardRange& range) const {
  WithRecipe(loss, [&](const Recipe& recipe) { recipe.Fill(kernel, range); });
}

size_t RecipeCache::FindMismatch(const LossPattern& loss, const kernels::Kernel& kernel,
                                 const ShardRange& range) const {
  return WithRecipe(loss, [&](const Recipe& recipe) { return recipe.FindMismatch(kernel, range); });
}

std::shared_ptr<const Recipe> RecipeCache::Get(const LossPattern& loss) const {
  {
    const std::lock_guard lock(mutex_);
    for (auto entry = recipes_.begin(); entry != recipes_.end(); ++entry) {
      if ((*entry)->loss() != loss) continue;
      std::rotate(recipes_.begin(), entry, entry + 1);
      return recipes_.front();
    }
  }
  // Solved without the lock, so that other threads go on. Two that race store a harmless twin.
  auto recipe = std::make_shared<const Recipe>(matrix_, loss);
  const std::lock_guard lock(mutex_);
  if (recipes_.size() == kCapacity) recipes_.pop_back();
  recipes_.insert(recipes_.begin(), recipe);
  return recipe;
}

}  // namespace weft::codec
