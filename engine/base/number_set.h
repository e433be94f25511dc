#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>
#include <map>
#include <optional>

namespace weft::base {

// For millions of inode numbers. It takes a bit for each of numbers that lie close together.
class NumberSet {
 public:
  bool Has(uint64_t number) const {
    const auto chunk = chunks_.find(number / kChunkBits);
    return chunk != chunks_.end() && chunk->second.test(number % kChunkBits);
  }
  void Add(uint64_t number) { chunks_[number / kChunkBits].set(number % kChunkBits); }

  // The least that is not below `number`.
  std::optional<uint64_t> From(uint64_t number) const {
    for (auto chunk = chunks_.lower_bound(number / kChunkBits); chunk != chunks_.end(); ++chunk) {
      const uint64_t first = chunk->first * kChunkBits;
      for (uint64_t bit = std::max(number, first) - first; bit < kChunkBits; ++bit) {
        if (chunk->second.test(bit)) return first + bit;
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr size_t kChunkBits = 512;
  std::map<uint64_t, std::bitset<kChunkBits>> chunks_;
};

}  // namespace weft::base
