#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "weft/codes/field.h"
#include "weft/codes/matrix.h"
#include "weft/export.h"

namespace weft::codes {

class ByteMatrix;

// What tells one position of a word from the others: a symbol of the field, or kInfinity.
using Locator = uint32_t;
inline constexpr Locator kInfinity = kMaxFieldSize;

// received[position] − value is the symbol that was sent.
struct SymbolError {
  size_t position;
  Symbol value;

  bool operator==(const SymbolError&) const = default;
};

// The errors-and-erasures decoder of generalised Reed-Solomon codes, and so of Reed-Solomon codes,
// BCH codes and the storage codec. The code is the set of words whose syndromes
//
//   S[i] = Σ word[j]·multipliers[j]·locators[j]^i,   0 <= i < checks,   0^0 = 1,
//
// are all zero. A position at kInfinity adds word[j]·multipliers[j] to the last syndrome only.
//
// The evaluations of polynomials at some points are such a code, with the points as locators and
// EvaluationMultipliers as multipliers. So is a systematic code with the Cauchy parity matrix
// C[i][j] = a[i]·b[j] / (y[i] − x[j]): data j has locator x[j] and multiplier b[j] / Π(x[j] −
// y[t]), and parity i has locator y[i] and multiplier 1 / (a[i]·Π(y[i] − y[t], t ≠ i)), up to sign.
//
// Threads may share a decoder.
class WEFT_API SyndromeDecoder {
 public:
  // The locators are distinct, the multipliers as many and not zero, and checks <= their number.
  SyndromeDecoder(Field field, std::span<const Locator> locators, Word multipliers, size_t checks);

  const Field& field() const { return field_; }
  size_t length() const { return multipliers_.size(); }
  size_t checks() const { return checks_; }
  const Word& multipliers() const { return multipliers_; }
  std::vector<Locator> Locators() const;

  // H, of checks() rows and length() columns: the syndromes of a word are H·word.
  Matrix CheckMatrix() const;
  Word Syndromes(std::span<const Symbol> word) const;

  // The errors of a word with these syndromes, in order of position, if they are e outside the s
  // distinct `erasures` with 2e + s <= checks(); otherwise nothing. An erased position may hold any
  // symbol, and is listed only if that symbol is wrong. Takes about checks() · (checks() +
  // length()) steps; with no error outside the erasures, about checks()².
  std::optional<std::vector<SymbolError>> Decode(std::span<const Symbol> syndromes,
                                                 std::span<const size_t> erasures = {}) const;

 private:
  std::optional<std::vector<SymbolError>> DecodeFinite(std::span<const Symbol> syndromes,
                                                       std::vector<size_t> positions) const;

  Field field_;
  Word points_;  // The locators, with 0 in the place of kInfinity.
  Word multipliers_;
  size_t checks_;
  std::optional<size_t> infinite_position_;
  // In the kernels' field only. Sums of their rows give the syndromes of a word, and the values of
  // a polynomial at all the points.
  std::shared_ptr<const ByteMatrix> check_columns_;
  std::shared_ptr<const ByteMatrix> powers_;
};

// 1 / Π (points[j] − points[t], t ≠ j) for each j. With these multipliers and c checks, the code is
// the values at the points of the polynomials of degree below points.size() − c.
WEFT_API Word EvaluationMultipliers(const Field& field, std::span<const Symbol> points);

}  // namespace weft::codes
