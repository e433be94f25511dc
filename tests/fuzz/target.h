// What each fuzz target defines.
#pragma once

#include <vector>

#include "base/bytes.h"

namespace weft::fuzz {

// Valid inputs to start from. The engine writes them, so no corpus has to be kept.
std::vector<base::Bytes> Samples();

// Any exception that it lets out is a finding.
void Fuzz(base::ByteView input);

}  // namespace weft::fuzz
