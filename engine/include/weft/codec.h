#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "weft/export.h"

namespace weft {

inline constexpr int kMaxShards = 256;

// The names that Codec takes for its matrix. docs/codec.md gives the formula and the peer of each.
inline constexpr std::string_view kMatrixNames[] = {"default", "cauchy",   "power", "backblaze",
                                                    "zfec",    "jerasure", "fast",  "wide"};

// A systematic Reed-Solomon code over GF(256): k data shards and m parity shards of one length.
// Shards take any length and alignment; one that is written must not overlap another. Threads may
// share a codec, and copies are cheap. Bad arguments throw Error before anything is written.
class WEFT_API Codec {
 public:
  // `kernel` is one of AvailableKernels(), or empty for KernelInUse().
  Codec(int k, int m, std::string_view matrix = "default", std::string_view kernel = {});

  // Parity i is Σ parity_rows[i·k + j] · data j. Any matrix is taken: a loss that it cannot
  // recover throws kTooFewShards when it is met.
  Codec(int k, int m, std::span<const uint8_t> parity_rows, std::string_view kernel = {});

  int k() const;
  int m() const;
  std::span<const uint8_t> parity_rows() const;
  std::string_view kernel() const;

  void Encode(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
              size_t length) const;

  // Encode, which also gives the XXH3-64 (seed 0) of each of the k+m shards.
  void EncodeAndHash(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
                     size_t length, std::span<uint64_t> hashes) const;

  // Brings the parity up to date after one data shard changed, without reading the others.
  void Update(int data_index, const uint8_t* old_data, const uint8_t* new_data,
              std::span<uint8_t* const> parity, size_t length) const;

  // Whether the parity among these k+m shards matches the data.
  bool Verify(std::span<const uint8_t* const> shards, size_t length) const;

  // Fills each absent shard whose pointer is not null. Both spans have k+m entries.
  void Reconstruct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
                   size_t length) const;

  // Reconstruct, which also finds and fixes wrong bytes while 2·errors + absent <= m at each byte
  // position, and flags the shards that had any in `corrupt`. If some position is not that near to
  // any codeword, it throws kUncorrectable and has written nothing. Damage past the bound can also
  // be that near to another codeword, which no decoder can tell: confirm with a checksum.
  void Correct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
               std::span<uint8_t> corrupt, size_t length) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace weft
