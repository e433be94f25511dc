// The border between C and C++: no exception crosses it.
#pragma once

#include "weft/weft.h"

namespace weft::api {

// Inside a catch block: the negative number for the exception, whose message it keeps for
// weft_last_error().
int ReportCurrentException() noexcept;

// Runs the body of a C call, and returns WEFT_OK or the number for what it threw.
template <class Body>
int Guard(Body&& body) noexcept {
  try {
    body();
    return WEFT_OK;
  } catch (...) {
    return ReportCurrentException();
  }
}

[[noreturn]] void ThrowNullArgument(const char* name);

// Returns `pointer`, or throws kInvalidArgument with the argument's name.
template <class T>
T* NotNull(T* pointer, const char* name) {
  if (pointer == nullptr) ThrowNullArgument(name);
  return pointer;
}

}  // namespace weft::api
