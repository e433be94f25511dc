#pragma once

#include <bitset>
#include <cstdint>
#include <map>

namespace weft::base {

// For millions of inode numbers. It takes a bit for each of numbers that lie close together.
class NumberSet {
 public:
  bool Has(uint64_t number) const {
    const auto chunk = chunks_.find(number / kChunkBits);
    return chunk != chunks_.end() && chunk->second.test(number % kChunkBits);
  }
  void Add(uint64_t number) { chunks_[number / kChunkBits].set(number % kChunkBits); }

 private:
  static constexpr size_t kChunkBits = 512;
  std::map<uint64_t, std::bitset<kChunkBits>> chunks_;
};

}  // namespace weft::base
