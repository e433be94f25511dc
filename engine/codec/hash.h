#pragma once

#include <cstdint>
#include <span>

namespace weft::codec {

// XXH3-64 with seed 0, on the instruction set of the kernel in use.
uint64_t Hash(std::span<const uint8_t> bytes);

}  // namespace weft::codec
