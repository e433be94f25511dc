#pragma once

#include <string>

#include "segment/context.h"
#include "weft/shards.h"

namespace weft::pool {

// The contract is that of weft::Inspect.
Inspection Inspect(segment::Context& context, const std::string& path);

}  // namespace weft::pool
