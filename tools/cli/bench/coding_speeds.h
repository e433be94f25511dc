#pragma once

#include <cstddef>
#include <cstdint>

#include "weft/codec.h"

namespace weft::cli {

inline constexpr uint64_t kMaxBenchMemoryBytes = uint64_t{4} << 30;

// In data bytes a second, over all threads.
struct CodingSpeeds {
  double encode = 0;
  double rebuild = 0;  // Of the first m shards, from the others.
};

// Throws kLimit if a stripe for each thread takes more than kMaxBenchMemoryBytes.
void RequireStripesFit(const Codec& codec, uint64_t shard_bytes, size_t threads);

// Each thread codes one stripe of its own over and over. The stripes must fit.
CodingSpeeds MeasureCoding(const Codec& codec, uint64_t shard_bytes, size_t threads);

}  // namespace weft::cli
