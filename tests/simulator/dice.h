#pragma once

#include <cstdint>
#include <iterator>
#include <random>
#include <string>

namespace weft::simulator {

// The same choices for the same seed, with any standard library.
class Dice {
 public:
  explicit Dice(uint64_t seed) : engine_(seed) {}

  uint64_t Next() { return engine_(); }
  uint64_t Below(uint64_t limit) { return Next() % limit; }
  uint64_t Between(uint64_t low, uint64_t high) { return low + Below(high - low + 1); }
  bool OneIn(uint64_t count) { return Below(count) == 0; }

  template <typename Range>
  const auto& Pick(const Range& range) {
    return *std::next(std::begin(range), static_cast<ptrdiff_t>(Below(std::size(range))));
  }

  std::string Bytes(size_t size) {
    std::string bytes(size + sizeof(uint64_t), '\0');
    for (size_t offset = 0; offset < size; offset += sizeof(uint64_t)) {
      const uint64_t word = Next();
      __builtin_memcpy(&bytes[offset], &word, sizeof word);
    }
    bytes.resize(size);
    // Stretches of all lengths, so that some frames shrink and some do not.
    for (size_t offset = 0; !phrase.empty() && offset < size; offset += Below(3000)) {
      for (uint64_t times = Below(100); times != 0 && offset < size; --times)
        offset += phrase.copy(&bytes[offset], size - offset);
    }
    return bytes;
  }

  std::string_view phrase;  // If not empty, Bytes has it in many places.

 private:
  std::mt19937_64 engine_;
};

}  // namespace weft::simulator
