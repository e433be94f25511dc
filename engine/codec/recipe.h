// How to compute any shard from the k shards that are trusted, and a bounded cache of the answers.
#pragma once

#include <bitset>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "codec/parity_matrix.h"
#include "kernels/kernel.h"
#include "weft/codec.h"

namespace weft::codec {

using ShardSet = std::bitset<kMaxShards>;

// Bytes [begin, end) of each of the k+m shards.
struct ShardRange {
  std::span<uint8_t* const> shards;
  size_t begin;
  size_t end;
};

struct LossPattern {
  ShardSet absent;
  ShardSet wanted;  // The absent shards to fill.

  bool operator==(const LossPattern&) const = default;
};

class Recipe {
 public:
  // Throws kTooFewShards if the shards present do not determine the absent ones.
  Recipe(const ParityMatrix& matrix, const LossPattern& loss);

  const LossPattern& loss() const { return loss_; }

  // Writes the wanted shards.
  void Fill(const kernels::Kernel& kernel, const ShardRange& range) const;

  // The first position at which no codeword matches all the known shards, or else range.end.
  size_t FindMismatch(const kernels::Kernel& kernel, const ShardRange& range) const;

 private:
  // Some shards, each with its row of coefficients over the sources.
  struct Targets {
    std::vector<uint8_t> shard_indices;
    std::vector<uint8_t> rows;
  };

  LossPattern loss_;
  std::vector<uint8_t> sources_;  // k known shards: data first, so that few rows are dense.
  Targets filled_;                // The wanted shards.
  Targets checked_;               // The known shards that are not sources.
};

// Keeps the most recently used recipes, 17 KiB each at most. Threads may share it: each also holds
// on to the last few that it used, of any cache, so that a run of one loss takes no lock.
class RecipeCache {
 public:
  static constexpr size_t kCapacity = 64;

  // `matrix` must outlive the cache.
  explicit RecipeCache(const ParityMatrix& matrix);

  // Recipe's functions, by the recipe for `loss`.
  void Fill(const LossPattern& loss, const kernels::Kernel& kernel, const ShardRange& range) const;
  size_t FindMismatch(const LossPattern& loss, const kernels::Kernel& kernel,
                      const ShardRange& range) const;

 private:
  template <class Use>
  auto WithRecipe(const LossPattern& loss, Use use) const;
  std::shared_ptr<const Recipe> Get(const LossPattern& loss) const;

  const ParityMatrix& matrix_;
  const uint64_t id_;  // Unlike its address, never that of another cache.
  mutable std::mutex mutex_;
  mutable std::vector<std::shared_ptr<const Recipe>> recipes_;  // Most recently used first.
};

}  // namespace weft::codec
