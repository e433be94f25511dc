#include "codec/recipe.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <utility>

#include "codec/pieces.h"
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

// The destructor of a static or thread-local object may call after `held_recipes` is gone.
thread_local bool thread_is_ending = false;

thread_local struct HeldRecipes {
  ~HeldRecipes() { thread_is_ending = true; }

  struct Entry {
    uint64_t cache_id = 0;
    std::shared_ptr<Recipe> recipe;
    bool is_own = false;  // No other thread has it.
  };
  std::array<Entry, 2> entries;  // Correcting a wrong shard takes two recipes.
} held_recipes;

uint64_t NextCacheId() {
  static std::atomic<uint64_t> last_id = 0;
  return ++last_id;
}

}  // namespace

void Recipe::Assign(const Code& code, const LossPattern& loss) {
  kernel_ = &code.kernel;
  loss_ = loss;
  staged_.reset();
  if (!code.form) return Eliminate(code.matrix);
  const Roles roles(code.matrix.k(), code.matrix.m(), loss);
  if (loss.purpose == Purpose::kFillLarge) staged_ = StagedFill::Plan(code, roles);
  if (!staged_) Invert(*code.form, roles);
}

void Recipe::Invert(const CauchyForm& form, const Roles& roles) {
  const CauchyInverse inverse(form, roles.lost_data(), roles.used_parity());
  const kernels::LineList columns = inverse.Columns(roles.sources());
  const auto solve = [&](Roles::Shards shards, Targets& targets) {
    targets.shard_indices.assign(shards.begin(), shards.end());
    kernels::MakeCauchyEntries(inverse.Rows(shards), columns, targets.rows);
  };
  sources_.assign(roles.sources().begin(), roles.sources().end());
  solve(roles.wanted(), filled_);
  if (loss_.purpose == Purpose::kCorrect) solve(roles.unused_parity(), checked_);
}

// Every codeword satisfies [C | I] · shards = 0. In reduced echelon form, each of those m equations
// gives its pivot shard in terms of the k shards that are no pivot.
void Recipe::Eliminate(const ParityMatrix& matrix) {
  const auto& [unknown, wanted, purpose] = loss_;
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

void Recipe::Fill(const ShardRange& range) const {
  if (staged_) return staged_->Fill(range);
  const Gathered inputs(range.shards, sources_);
  const Gathered outputs(range.shards, filled_.shard_indices);
  kernels::Multiply(*kernel_, {filled_.rows, inputs.buffers(), range.begin, range.end},
                    outputs.buffers());
}

size_t Recipe::FindMismatch(const ShardRange& range) const {
  const Gathered inputs(range.shards, sources_);
  const Gathered expected(range.shards, checked_.shard_indices);
  return kernels::FindMismatch(*kernel_, {checked_.rows, inputs.buffers(), range.begin, range.end},
                               expected.buffers());
}

RecipeCache::RecipeCache(const Code& code) : code_(code), id_(NextCacheId()) {}

template <class Use>
auto RecipeCache::WithRecipe(const LossPattern& loss, Use use) const {
  if (thread_is_ending) return use(Recipe(code_, loss));
  auto& held = held_recipes.entries;
  for (const auto& [cache_id, recipe, is_own] : held) {
    if (cache_id == id_ && recipe->loss() == loss) return use(*recipe);
  }
  std::swap(held[0], held[1]);
  if (!code_.form) {
    held[0] = {id_, Get(loss)};
  } else if (!held[0].is_own) {
    held[0] = {id_, std::make_shared<Recipe>(code_, loss), true};
  } else {
    held[0].cache_id = 0;  // In case it throws.
    held[0].recipe->Assign(code_, loss);
    held[0].cache_id = id_;
  }
  return use(*held[0].recipe);
}

void RecipeCache::Fill(const LossPattern& loss, const ShardRange& range) const {
  WithRecipe(loss, [&](const Recipe& recipe) { recipe.Fill(range); });
}

size_t RecipeCache::FindMismatch(const LossPattern& loss, const ShardRange& range) const {
  return WithRecipe(loss, [&](const Recipe& recipe) { return recipe.FindMismatch(range); });
}

std::shared_ptr<Recipe> RecipeCache::Get(const LossPattern& loss) const {
  {
    const std::lock_guard lock(mutex_);
    for (auto entry = recipes_.begin(); entry != recipes_.end(); ++entry) {
      if ((*entry)->loss() != loss) continue;
      std::rotate(recipes_.begin(), entry, entry + 1);
      return recipes_.front();
    }
  }
  // Solved without the lock, so that other threads go on. Two that race store a harmless twin.
  auto recipe = std::make_shared<Recipe>(code_, loss);
  const std::lock_guard lock(mutex_);
  if (recipes_.size() == kCapacity) recipes_.pop_back();
  recipes_.insert(recipes_.begin(), recipe);
  return recipe;
}

}  // namespace weft::codec
