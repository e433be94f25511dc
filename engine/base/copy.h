#pragma once

#include <algorithm>

#include "base/bytes.h"

namespace weft::base {

// For const bytes, GCC's std::ranges::copy moves one at a time. This becomes a memmove.
inline void Copy(ByteView from, uint8_t* to) { std::copy(from.begin(), from.end(), to); }

}  // namespace weft::base
