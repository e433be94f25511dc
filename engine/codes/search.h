// Exhaustive searches, for codes of which only a matrix is known. None passes kMaxSearchSteps.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "codes/systematic_form.h"
#include "weft/codes/linear_code.h"

namespace weft::codes {

// At the limit, it gives the bound that it has proved by then.
Distance SearchDistance(const SystematicForm& form, size_t known_bound);

// The others throw kLimit.
std::vector<uint64_t> CountWeights(const SystematicForm& form);

// The codeword that differs from `word` in at most `max_errors` places outside the erasures.
// Either the code's distance allows only one, or `max_errors` is 0, and then several count as none.
std::optional<Word> SearchCodeword(const SystematicForm& form, std::span<const Symbol> word,
                                   std::span<const size_t> erasures, size_t max_errors);

}  // namespace weft::codes
