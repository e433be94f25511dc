#pragma once

#include <string>
#include <vector>

#include "context/context.h"
#include "segment/layout.h"
#include "weft/options.h"

namespace weft::pool {

// Throws kInvalidArgument unless they suit the code.
void CheckSettings(const Settings& settings, const segment::Geometry& geometry);

// As Pool::Set.
Settings Set(Context& context, const std::string& pool_file,
             const std::vector<std::string>& assignments);

}  // namespace weft::pool
