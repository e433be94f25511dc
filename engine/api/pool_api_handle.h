// What the pool calls share: the handle, and arguments on their way from C to C++.
#pragma once

#include <string>

#include "weft/pool.h"
#include "weft/weft.h"

struct weft_pool {
  std::string pool_file;  // Absolute, so that the handle outlives a change of directory.
};

namespace weft::api {

// The pool, steered by a control that may be null.
Pool Steered(const weft_pool* pool, const weft_control* control);

// Throws kInvalidArgument for any flag beyond `allowed`.
void CheckFlags(unsigned flags, unsigned allowed);

}  // namespace weft::api
