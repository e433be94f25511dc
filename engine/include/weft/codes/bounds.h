// How large the distance of a code of this field, length and dimension could be.
#pragma once

#include <cstddef>

#include "weft/codes/linear_code.h"
#include "weft/export.h"

namespace weft::codes {

// n − k + 1.
WEFT_API size_t SingletonBound(const LinearCode& code);

// 2t + 2, for the largest radius t at which q^k balls fit among the q^n words.
WEFT_API size_t SpherePackingBound(const LinearCode& code);

// Whether code.distance() meets the Singleton bound.
WEFT_API bool IsMds(const LinearCode& code);

// Whether every word is within code.distance().corrects() of a codeword.
WEFT_API bool IsPerfect(const LinearCode& code);

}  // namespace weft::codes
