// Finds and fixes wrong bytes in whole shards, at the speed of the kernels wherever it can.
#pragma once

#include "codec/error_locator.h"
#include "codec/recipe.h"

namespace weft::codec {

// Damage comes in runs, so the shards found wrong at one position become suspects, and are treated
// as absent from there on while the kernels check the others against each other. The locator runs
// only where that check fails. There are never more suspects than errors that the code corrects,
// so a codeword that matches all the other shards is the one that the locator would have found.
class Corrector {
 public:
  // `wanted` are the absent shards to fill. The references must outlive the corrector.
  Corrector(const kernels::Kernel& kernel, const RecipeCache& recipes, const ErrorLocator& locator,
            const ShardSet& absent, const ShardSet& wanted, size_t max_errors)
      : kernel_(kernel),
        recipes_(recipes),
        locator_(locator),
        absent_(absent),
        wanted_(wanted),
        max_errors_(max_errors) {}

  // Returns the shards that had wrong bytes, or throws kUncorrectable with nothing written.
  ShardSet Correct(std::span<uint8_t* const> shards, size_t length) const;

 private:
  enum class Mode { kSurvey, kRepair };

  ShardSet Walk(ShardRange range, Mode mode) const;

  const kernels::Kernel& kernel_;
  const RecipeCache& recipes_;
  const ErrorLocator& locator_;
  ShardSet absent_;
  ShardSet wanted_;
  size_t max_errors_;
};

}  // namespace weft::codec
