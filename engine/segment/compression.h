// zstd, a frame at a time. Any thread may call these.
#pragma once

#include "base/bytes.h"

namespace weft::segment {

// Gives the start of `to` that it has filled, or nothing if the result does not fit.
std::span<uint8_t> Compress(base::ByteView content, int level, std::span<uint8_t> to);

// False unless the result fills `content` exactly. It takes no memory on the word of its input.
bool Decompress(base::ByteView compressed, std::span<uint8_t> content);

}  // namespace weft::segment
