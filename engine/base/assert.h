#pragma once

#include <stdexcept>
#include <string>

namespace weft::base {

// It is no weft::Error, so that code which works around a failing disk does not work around a bug.
// The public API reports it as kInternal.
class AssertionFailure : public std::logic_error {
 public:
  explicit AssertionFailure(const char* invariant)
      : std::logic_error(std::string("a bug in weft: not true: ") + invariant) {}
};

// For the engine's own invariants. Bytes from a disk must never be able to break one.
inline void Assert(bool holds, const char* invariant) {
  if (!holds) throw AssertionFailure(invariant);
}

}  // namespace weft::base
