// Finds and fixes wrong bytes in whole shards, at the speed of the kernels wherever it can.
#pragma once

#include "codec/error_locator.h"
#include "codec/recipe.h"

namespace weft::codec {

// The kernels compute syndromes, and the locator runs only where those are not zero. Damage comes
// in runs, so the shards found wrong at one position become suspects, and count as absent from
// there on while the kernels check the others against each other. There are never more suspects
// than errors that the code corrects, so a codeword that matches all the other shards is the one
// that the locator would have found.
class Corrector {
 public:
  // The references must outlive the corrector.
  Corrector(const RecipeCache& recipes, const ErrorLocator& locator, const LossPattern& loss,
            size_t m);

  // Returns the shards that had wrong bytes, or throws with nothing written.
  ShardSet Correct(std::span<uint8_t* const> shards, size_t length) const;

 private:
  enum class Mode { kSurvey, kRepair };

  ShardSet Walk(ShardRange range, Mode mode) const;
  // Returns the shards that are wrong at this position.
  ShardSet Decode(std::span<uint8_t* const> shards, size_t position, Mode mode) const;
  LossPattern LossWith(const ShardSet& suspects) const;

  const RecipeCache& recipes_;
  const ErrorLocator& locator_;
  const LossPattern& loss_;
  size_t max_errors_;
  size_t max_suspects_;
};

}  // namespace weft::codec
