// xxHash, compiled privately into each kernel's file for that file's instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#define XXH_INLINE_ALL
#define XXH_NO_PREFETCH  // The CPU does better by itself.
#include <xxhash.h>

namespace weft::kernels {

static inline uint64_t Xxh3(const uint8_t* bytes, size_t length) {
  return XXH3_64bits(bytes, length);
}

}  // namespace weft::kernels
