#pragma once

#include <string>

#include "context/context.h"
#include "weft/shards.h"

namespace weft::inspect {

// The contract is that of weft::Inspect.
Inspection Inspect(Context& context, const std::string& path);

}  // namespace weft::inspect
