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

class Recipe {
 public:
  // `wanted` is a subset of `unknown`. Throws kTooFewShards if the other shards do not determine
  // the unknown ones.
  Recipe(const ParityMatrix& matrix, const ShardSet& unknown, const ShardSet& wanted);

  bool IsFor(const ShardSet& unknown, const ShardSet& wanted) const {
    return unknown == unknown_ && wanted == wanted_;
  }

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

  ShardSet unknown_;
  ShardSet wanted_;
  std::vector<uint8_t> sources_;  // k known shards: data first, so that few rows are dense.
  Targets filled_;                // The wanted shards.
  Targets checked_;               // The known shards that are not sources.
};

// Keeps the most recently used recipes, 17 KiB each at most. Threads may share it.
class RecipeCache {
 public:
  static constexpr size_t kCapacity = 64;

  // `matrix` must outlive the cache.
  explicit RecipeCache(const ParityMatrix& matrix) : matrix_(matrix) {}

  std::shared_ptr<const Recipe> Get(const ShardSet& unknown, const ShardSet& wanted) const;

 private:
  const ParityMatrix& matrix_;
  mutable std::mutex mutex_;
  mutable std::vector<std::shared_ptr<const Recipe>> recipes_;  // Most recently used first.
};

}  // namespace weft::codec
