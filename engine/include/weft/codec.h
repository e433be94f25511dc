#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "weft/export.h"

namespace weft {

inline constexpr int kMaxShards = 256;

// A systematic Reed-Solomon code over GF(256): k data shards and m parity shards of one length.
// Shards take any length and alignment. Threads may share a codec. Bad arguments throw Error
// before anything is written.
class WEFT_API Codec {
 public:
  Codec(int k, int m, std::string_view matrix = "default");

  int k() const;
  int m() const;

  void Encode(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
              size_t length) const;

  // Encode, which also gives the XXH3-64 (seed 0) of each of the k+m shards.
  void EncodeAndHash(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
                     size_t length, std::span<uint64_t> hashes) const;

  // Whether the parity among these k+m shards matches the data.
  bool Verify(std::span<const uint8_t* const> shards, size_t length) const;

  // Fills each absent shard whose pointer is not null. Both spans have k+m entries.
  void Reconstruct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
                   size_t length) const;

  // Reconstruct, which also finds and fixes wrong bytes while 2·errors + absent <= m at each byte
  // position, and flags the shards that had any in `corrupt`. Past that it throws kUncorrectable.
  void Correct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
               std::span<uint8_t> corrupt, size_t length) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace weft
