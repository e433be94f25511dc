#include "codec/error_locator.h"

#include <algorithm>

namespace weft::codec {

std::optional<ShardSet> ErrorLocator::Locate(std::span<uint8_t* const> shards,
                                             const ShardSet& absent, size_t position) const {
  for (size_t errors = 1; 2 * errors + absent.count() <= matrix_.m(); ++errors) {
    std::vector<bool> chosen(shards.size());
    std::fill_n(chosen.begin(), errors, true);
    do {
      ShardSet wrong;
      for (size_t shard = 0; shard < shards.size(); ++shard) wrong[shard] = chosen[shard];
      const Recipe recipe(matrix_, absent | wrong, {});
      if (recipe.FindMismatch(*kernels::DefaultKernel().kernel, {shards, position, position + 1}) >
          position) {
        return wrong;
      }
    } while (std::prev_permutation(chosen.begin(), chosen.end()));
  }
  return std::nullopt;
}

}  // namespace weft::codec
