#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "weft/codes/field.h"
#include "weft/codes/matrix.h"
#include "weft/export.h"

namespace weft::codes {

inline constexpr size_t kMaxCosets = size_t{1} << 20;

// For each syndrome under a check matrix, a word of least weight that has it.
class WEFT_API CosetTable {
 public:
  // Throws kLimit at once if there are more than kMaxCosets syndromes, or Steps is past
  // kMaxSearchSteps.
  explicit CosetTable(const Matrix& check);

  // The most steps that it takes to build the table for a check matrix of this size.
  static double Steps(const Field& field, size_t rows, size_t columns);

  // Nothing if no word has this syndrome, which takes a check matrix with redundant rows.
  std::optional<Word> Leader(std::span<const Symbol> syndrome) const;

 private:
  // A leader is that of the coset `previous`, with one more symbol set.
  struct Link {
    uint32_t previous = 0;
    uint32_t position = 0;
    Symbol value = 0;  // Zero for the zero syndrome, and for one that no word has.
  };

  Field field_;
  size_t rows_;
  size_t columns_;
  std::vector<Link> links_;  // By syndrome, read as a number in base q.
};

}  // namespace weft::codes
