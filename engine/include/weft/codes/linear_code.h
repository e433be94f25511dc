#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "weft/codes/field.h"
#include "weft/codes/matrix.h"
#include "weft/codes/polynomial.h"
#include "weft/export.h"

namespace weft::codes {

// The longest code, before it is extended. A longer one throws kLimit.
inline constexpr size_t kMaxCodeLength = 65536;

// The most field operations that one exhaustive search may take. Each stage is counted before it
// starts, so a search that is too large is not begun.
inline constexpr uint64_t kMaxSearchSteps = uint64_t{1} << 29;

// The least weight of a codeword other than zero.
struct Distance {
  size_t value = 1;
  // If not, the search met its limit, and `value` is a proven lower bound.
  bool is_exact = false;

  size_t detects() const { return value - 1; }
  size_t corrects() const { return (value - 1) / 2; }
  bool operator==(const Distance&) const = default;
};

struct CodeStructure;

// A linear block code of dimension 1 or more. families.h makes the well-known ones.
//
// A code never changes. Copies share their tables, and threads may share a code. A word of the
// wrong length, or with a symbol outside the field, throws kInvalidArgument.
class WEFT_API LinearCode {
 public:
  // A message m is sent as m·generator. The rows must be independent.
  static LinearCode FromGenerator(const Matrix& generator);
  // The words w with check·w = 0. Rows may be redundant. A message is sent as it is, at the first
  // positions that can hold one.
  static LinearCode FromCheck(const Matrix& check);

  // For the library's own use: CodeStructure is not public.
  explicit LinearCode(CodeStructure structure);

  const Field& field() const;
  size_t length() const;
  size_t dimension() const;
  // Searches for it on the first call, unless the construction settles it.
  Distance distance() const;

  // dimension() positions, ascending, whose symbols determine a codeword.
  const std::vector<size_t>& information_positions() const;
  // Of cyclic, BCH and systematic Reed-Solomon codes, shortened or not.
  const std::optional<Polynomial>& generator_polynomial() const;

  // The G with Encode(m) = m·G.
  Matrix Generator() const;
  // The generator that holds the identity at the information positions: as a rule [I | P].
  Matrix SystematicGenerator() const;
  // The H with Syndrome(w) = H·w: the one given to FromCheck, or else [−Pᵀ | I].
  Matrix CheckMatrix() const;

  Word Encode(std::span<const Symbol> message) const;
  // The codeword that has these symbols at the information positions.
  Word EncodeSystematic(std::span<const Symbol> information) const;
  // Undoes Encode. It reads only the information positions, and corrects nothing.
  Word MessageOf(std::span<const Symbol> codeword) const;
  // All zero for a codeword, and for no other word.
  Word Syndrome(std::span<const Symbol> word) const;

  // The codeword that differs from `word` in e places outside the s distinct `erasures`, with
  // 2e + s < distance().value; nothing if there is none. A code with no algebraic decoder is
  // searched, which throws kLimit past kMaxSearchSteps.
  std::optional<Word> Correct(std::span<const Symbol> word,
                              std::span<const size_t> erasures = {}) const;
  // The codeword that agrees with `word` outside any number of erasures, if there is just one.
  std::optional<Word> FillErasures(std::span<const Symbol> word,
                                   std::span<const size_t> erasures) const;
  // A nearest codeword, however far: the word less its coset leader. CosetTable has the limits.
  Word Nearest(std::span<const Symbol> word) const;

  // How many codewords have each weight from 0 to length(). Throws kLimit past kMaxSearchSteps.
  std::vector<uint64_t> WeightDistribution() const;

  // The words orthogonal to every codeword. It sends a message as it is, at the positions that are
  // not this code's information positions.
  LinearCode Dual() const;
  // With one more symbol at the end, which makes all of them add up to zero.
  LinearCode Extended() const;
  // The codewords that are zero at the first `count` information positions, without those. It
  // sends a message as it is, at the other information positions.
  LinearCode Shortened(size_t count) const;

 private:
  struct State;

  const CodeStructure& structure() const;

  std::shared_ptr<State> state_;
};

}  // namespace weft::codes
