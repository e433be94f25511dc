// Sources of symbols. Entropies are in bits. Probabilities that are negative, or do not add up to 1
// within 1e-6, throw kInvalidArgument.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "weft/export.h"

namespace weft::codes {

WEFT_API double Entropy(std::span<const double> probabilities);

// The differential entropy of a normal distribution, ½·log₂(2πe·variance).
WEFT_API double GaussianEntropy(double variance);

// The length of each symbol's word in a binary prefix code of least mean length. A source of one
// symbol needs no bits.
WEFT_API std::vector<size_t> HuffmanLengths(std::span<const double> probabilities);

}  // namespace weft::codes
