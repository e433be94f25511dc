#include "codec/corrector.h"

#include <fmt/format.h>

#include "weft/error.h"

namespace weft::codec {

ShardSet Corrector::Correct(std::span<uint8_t* const> shards, size_t length) const {
  const ShardSet corrupt = Walk({shards, 0, length}, Mode::kSurvey);
  if (corrupt.count() > max_errors_) {
    Walk({shards, 0, length}, Mode::kRepair);
  } else if ((corrupt | wanted_).any()) {
    recipes_.Get(absent_ | corrupt, wanted_ | corrupt)->Fill(kernel_, {shards, 0, length});
  }
  return corrupt;
}

ShardSet Corrector::Walk(ShardRange range, Mode mode) const {
  ShardSet corrupt;
  ShardSet suspects;
  while (true) {
    const auto recipe = recipes_.Get(absent_ | suspects, wanted_ | suspects);
    const size_t mismatch = recipe->FindMismatch(kernel_, range);
    if (mode == Mode::kRepair) recipe->Fill(kernel_, {range.shards, range.begin, mismatch});
    if (mismatch == range.end) return corrupt;

    const std::optional<ShardSet> wrong = locator_.Locate(range.shards, absent_, mismatch);
    if (!wrong) {
      throw Error(ErrorCode::kUncorrectable,
                  fmt::format("at byte {}, more than {} of the shards present are wrong", mismatch,
                              max_errors_));
    }
    corrupt |= *wrong;
    suspects = (suspects | *wrong).count() <= max_errors_ ? suspects | *wrong : *wrong;
    range.begin = mismatch;
  }
}

}  // namespace weft::codec
