#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "weft/codes/matrix.h"

namespace weft::codes {

using Positions = std::vector<size_t>;

// begin, begin + 1, ..., end − 1.
Positions PositionRange(size_t begin, size_t end);
// The positions below `length` that are not among these, ascending.
Positions OtherPositions(std::span<const size_t> positions, size_t length);
Word SymbolsAt(std::span<const Symbol> word, std::span<const size_t> positions);

// The positions of a word: those whose symbols are free, and those that follow from them.
struct Layout {
  Positions information;
  Positions redundancy;

  static Layout MessageFirst(size_t length, size_t dimension);

  size_t length() const { return information.size() + redundancy.size(); }
  Word Join(std::span<const Symbol> information_symbols, std::span<const Symbol> parity) const;
};

// A code as a matrix: its redundancy symbols are its information symbols times `parity`.
struct SystematicForm {
  Layout layout;
  Matrix parity;

  // The form of the code that the rows span, whose information positions are the earliest in
  // `order` (every position, once) that can be. Dependent rows leave fewer of them than rows.
  static SystematicForm Of(const Matrix& generator, std::span<const size_t> order);

  Word Encode(std::span<const Symbol> information) const;
  Matrix Generator() const;
  SystematicForm Dual() const;
  Matrix Check() const { return Dual().Generator(); }
};

}  // namespace weft::codes
