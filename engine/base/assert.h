#pragma once

#include <string>

#include "weft/error.h"

namespace weft::base {

// For the engine's own invariants. Bytes from a disk must never be able to break one.
inline void Assert(bool holds, const char* invariant) {
  if (!holds)
    throw Error(ErrorCode::kInternal, std::string("a bug in weft: not true: ") + invariant);
}

}  // namespace weft::base
