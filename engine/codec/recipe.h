// How to compute any shard from the k shards that are trusted, and a bounded cache of the answers.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "codec/staged_fill.h"

namespace weft::codec {

class Recipe {
 public:
  // Throws kTooFewShards if the shards present do not determine the absent ones.
  Recipe(const Code& code, const LossPattern& loss) { Assign(code, loss); }

  // Makes it anew, in the memory that it has.
  void Assign(const Code& code, const LossPattern& loss);

  const LossPattern& loss() const { return loss_; }

  // Writes the wanted shards.
  void Fill(const ShardRange& range) const;

  // The first position at which no codeword matches all the known shards, or else range.end. Only
  // for Purpose::kCorrect.
  size_t FindMismatch(const ShardRange& range) const;

 private:
  // Some shards, each with its row of coefficients over the sources.
  struct Targets {
    std::vector<uint8_t> shard_indices;
    std::vector<uint8_t> rows;
  };

  void Invert(const CauchyForm& form, const Roles& roles);
  void Eliminate(const ParityMatrix& matrix);

  const kernels::Kernel* kernel_ = nullptr;
  LossPattern loss_;
  std::unique_ptr<const StagedFill> staged_;  // In the place of the rest.
  std::vector<uint8_t> sources_;  // k known shards: data first, so that few rows are dense.
  Targets filled_;                // The wanted shards.
  Targets checked_;               // The known shards that are not sources.
};

// Each thread holds on to the last few recipes that it used, of any cache, so that a run of one
// loss takes no lock. A closed form is as quick to make as to look up. Those that take an
// elimination are kept for all threads, the most recently used of them, of 17 KiB each at most.
class RecipeCache {
 public:
  static constexpr size_t kCapacity = 64;

  explicit RecipeCache(const Code& code);

  // Recipe's functions, by the recipe for `loss`.
  void Fill(const LossPattern& loss, const ShardRange& range) const;
  size_t FindMismatch(const LossPattern& loss, const ShardRange& range) const;

 private:
  template <class Use>
  auto WithRecipe(const LossPattern& loss, Use use) const;
  std::shared_ptr<Recipe> Get(const LossPattern& loss) const;

  const Code& code_;
  const uint64_t id_;  // Unlike its address, never that of another cache.
  mutable std::mutex mutex_;
  mutable std::vector<std::shared_ptr<Recipe>> recipes_;  // Most recently used first.
};

}  // namespace weft::codec
