#pragma once

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "weft/codes/matrix.h"

namespace weft::codes {

inline Word RandomWord(const Field& field, size_t length, std::mt19937& random) {
  Word word(length);
  for (Symbol& symbol : word) symbol = static_cast<Symbol>(random() % field.size());
  return word;
}

inline Matrix RandomMatrix(const Field& field, size_t rows, size_t columns, std::mt19937& random) {
  std::vector<Word> words(rows);
  for (Word& word : words) word = RandomWord(field, columns, random);
  return {field, words};
}

inline Symbol RandomNonZero(const Field& field, std::mt19937& random) {
  return static_cast<Symbol>(1 + random() % (field.size() - 1));
}

// `count` distinct numbers below `bound`, in any order.
inline std::vector<size_t> RandomPositions(size_t bound, size_t count, std::mt19937& random) {
  std::vector<size_t> positions(bound);
  std::iota(positions.begin(), positions.end(), 0);
  std::shuffle(positions.begin(), positions.end(), random);
  positions.resize(count);
  return positions;
}

// Steps through all words over `alphabet` symbols. False when it is back at all zeros.
inline bool NextWord(Word& word, uint32_t alphabet) {
  for (Symbol& symbol : word) {
    if (++symbol < alphabet) return true;
    symbol = 0;
  }
  return false;
}

}  // namespace weft::codes
