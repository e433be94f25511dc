// What the pool calls share: the handle, and arguments on their way from C to C++.
#pragma once

#include <string>

#include "weft/pool.h"
#include "weft/weft.h"

struct weft_pool {
  std::string pool_file;  // Absolute, so that the handle outlives a change of directory.
  std::string snapshot;   // If not empty, the handle reads that, and takes no other call.
  weft::Key key;
};

struct weft_key {
  weft::Key key;
};

namespace weft::api {

// Takes null.
Control ToControl(const weft_control* given, const Key& key = {});

// The pool, steered by a control that may be null.
Pool Steered(const weft_pool* pool, const weft_control* control);

// The same for a call that reads files, and so also takes the handle of a snapshot.
Pool SteeredToRead(const weft_pool* pool, const weft_control* control);

// Throws kInvalidArgument for any flag beyond `allowed`.
void CheckFlags(unsigned flags, unsigned allowed);

}  // namespace weft::api
