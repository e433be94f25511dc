// What the exhaustive searches step through, and what that costs in field operations.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "codes/systematic_form.h"

namespace weft::codes {

inline constexpr size_t kMaxDisjointForms = 16;

// How many symbols are not zero.
size_t Weight(std::span<const Symbol> word);

// Steps through the ascending lists of one size below `bound`, from PositionRange(0, size). False
// after the last.
bool NextSubset(Positions& subset, size_t bound);

// Is given the factor of each row and the weight of the sum. Returns true to stop.
using CombinationVisitor = std::function<bool(const Word& factors, size_t sum_weight)>;

// Visits start + factors·rows for all factors of that weight. Without a `start`, multiples have
// equal weights, so only those whose first factor is 1 are visited. Returns whether it was stopped.
bool ForEachCombination(const Matrix& rows, std::span<const Symbol> start, size_t weight,
                        const CombinationVisitor& visit);
// The cost of that with a `start`. Without, it is q − 1 times less.
double CombinationSteps(const Matrix& rows, size_t weight);

// Up to `count` forms of one code, with information positions that avoid `excluded` and each
// other's. A word of weight w then has at most w / (their number) on those of one of them.
std::vector<SystematicForm> DisjointForms(const SystematicForm& form,
                                          std::span<const size_t> excluded, size_t count);
// The cost of each of them but `form` itself. Infinite if the generator is too large to hold.
double FormSteps(const SystematicForm& form);
// How many of them are worth looking for.
size_t AffordableForms(const SystematicForm& form, size_t excluded_count);

}  // namespace weft::codes
