// Decodes one byte position: which of the k+m symbols there are wrong.
#pragma once

#include <optional>

#include "codec/parity_matrix.h"
#include "codec/recipe.h"

namespace weft::codec {

class ErrorLocator {
 public:
  // `matrix` must outlive the locator.
  explicit ErrorLocator(const ParityMatrix& matrix) : matrix_(matrix) {}

  // The shards that differ at `position` from the codeword for which 2·errors + absent <= m, or
  // nothing if there is no such codeword. Absent shards are not read.
  std::optional<ShardSet> Locate(std::span<uint8_t* const> shards, const ShardSet& absent,
                                 size_t position) const;

 private:
  const ParityMatrix& matrix_;
};

}  // namespace weft::codec
