// xxHash, compiled privately into each kernel's file for that file's instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#define XXH_INLINE_ALL
#define XXH_NO_PREFETCH  // The CPU does better by itself.
#include <xxhash.h>

static_assert(XXH_VERSION_NUMBER >= 800, "XXH3 gave other values before xxHash 0.8");

namespace weft::kernels {

static inline uint64_t Xxh3(const uint8_t* bytes, size_t length) {
  return XXH3_64bits(bytes, length);
}

}  // namespace weft::kernels
