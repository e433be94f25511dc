#include "codec/corrector.h"

#include <fmt/format.h>

#include <algorithm>

#include "weft/error.h"

namespace weft::codec {

Corrector::Corrector(const RecipeCache& recipes, const ErrorLocator& locator,
                     const LossPattern& loss, size_t m)
    : recipes_(recipes),
      locator_(locator),
      loss_(loss),
      max_errors_((m - loss.absent.count()) / 2),
      // In a weaker code, an error in a third shard can pass for errors in two suspects.
      max_suspects_(locator.is_mds() ? max_errors_ : std::min<size_t>(max_errors_, 1)) {}

ShardSet Corrector::Correct(std::span<uint8_t* const> shards, size_t length) const {
  const ShardRange all = {shards, 0, length};
  const ShardSet corrupt = Walk(all, Mode::kSurvey);
  if (corrupt.none() && loss_.wanted.none()) return corrupt;
  if (corrupt.count() > max_suspects_) return Walk(all, Mode::kRepair);
  recipes_.Fill(LossWith(corrupt), all);
  return corrupt;
}

ShardSet Corrector::Walk(ShardRange range, Mode mode) const {
  ShardSet corrupt;
  ShardSet suspects;
  ShardSet last_wrong;
  LossPattern loss = loss_;
  while (true) {
    const size_t mismatch = recipes_.FindMismatch(loss, range);
    if (mode == Mode::kRepair) recipes_.Fill(loss, {range.shards, range.begin, mismatch});
    if (mismatch == range.end) return corrupt;

    const ShardSet wrong = Decode(range.shards, mismatch, mode);
    corrupt |= wrong;
    range.begin = mismatch + 1;
    // New suspects cost a new recipe, which scattered errors would pay at every position.
    if ((suspects | wrong).count() <= max_suspects_) {
      suspects |= wrong;
    } else if (wrong == last_wrong && wrong.count() <= max_suspects_) {
      suspects = wrong;
    }
    loss = LossWith(suspects);
    last_wrong = wrong;
  }
}

ShardSet Corrector::Decode(std::span<uint8_t* const> shards, size_t position, Mode mode) const {
  codes::Word word(shards.size());
  std::vector<size_t> absent;
  for (size_t shard = 0; shard < shards.size(); ++shard) {
    if (loss_.absent[shard]) {
      absent.push_back(shard);
    } else {
      word[shard] = shards[shard][position];
    }
  }
  const std::optional<ErrorLocator::Errors> errors = locator_.Locate(word, absent);
  if (!errors) {
    throw Error(ErrorCode::kUncorrectable,
                fmt::format("the damage at byte {} cannot be located: with the shards present, "
                            "this code corrects at most {} at one position",
                            position, max_errors_));
  }

  ShardSet wrong;
  for (const auto [shard, value] : *errors) {
    word[shard] ^= value;
    wrong[shard] = !loss_.absent[shard];
  }
  for (size_t shard = 0; mode == Mode::kRepair && shard < shards.size(); ++shard) {
    if (!wrong[shard] && !loss_.wanted[shard]) continue;
    shards[shard][position] = static_cast<uint8_t>(word[shard]);
  }
  return wrong;
}

LossPattern Corrector::LossWith(const ShardSet& suspects) const {
  return {loss_.absent | suspects, loss_.wanted | suspects};
}

}  // namespace weft::codec
