#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "weft/codes/field.h"
#include "weft/codes/linear_code.h"
#include "weft/export.h"

namespace weft::codes {

enum class ChannelKind : uint8_t {
  kSymmetric,  // A symbol that is hit becomes any other, each as likely.
  kErasure,    // A symbol that is hit is lost, and the receiver knows it.
};

struct Received {
  Word word;  // Zero where it is erased.
  std::vector<size_t> erasures;
};

// What became of the words that a simulation sent. The others were decoded rightly.
struct WordErrors {
  uint64_t failed = 0;  // No codeword was near enough.
  uint64_t wrong = 0;   // Another codeword was.

  bool operator==(const WordErrors&) const = default;
};

// Hits each symbol with one probability, whatever befell the others. The symmetric channel on GF(2)
// is the binary symmetric one. A code over another field throws kInvalidArgument.
class WEFT_API Channel {
 public:
  Channel(ChannelKind kind, Field field, double probability);

  // In bits a symbol.
  double Capacity() const;

  Received Transmit(Word word, std::mt19937_64& random) const;

  // The exact probability that code.Correct does not give the codeword that was sent.
  double WordErrorRate(const LinearCode& code) const;
  // The exact probability that a codeword arrives as another. It needs code.WeightDistribution().
  double UndetectedErrorRate(const LinearCode& code) const;

  // Sends random codewords and corrects them. A seed gives the same result on every platform.
  WordErrors Simulate(const LinearCode& code, uint64_t words, uint64_t seed) const;

 private:
  void RequireFieldOf(const LinearCode& code) const;

  ChannelKind kind_;
  Field field_;
  double probability_;
};

}  // namespace weft::codes
