// Decodes one byte position: which of the k+m symbols there are wrong, and by how much.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "codec/cauchy_form.h"
#include "weft/codes/matrix.h"
#include "weft/codes/syndrome_decoder.h"

namespace weft::codec {

// A code that has a Cauchy form is decoded algebraically. Other matrices are searched, fewest
// errors first. Threads may share a locator.
class ErrorLocator {
 public:
  using Errors = std::vector<codes::SymbolError>;

  // The most sets of shards, of one size, that a search tries.
  static constexpr size_t kMaxSearchedSets = 50'000;

  ErrorLocator(const ParityMatrix& matrix, const std::optional<CauchyForm>& form);

  // Whether any k shards are known to determine the others.
  bool is_mds() const { return is_mds_; }

  // What sets `word` apart from the one nearest codeword, if 2·errors + absent <= m; otherwise
  // nothing. Absent symbols may hold anything. Throws kLimit if a search would be too long.
  std::optional<Errors> Locate(const codes::Word& word, std::span<const size_t> absent) const;

 private:
  std::optional<Errors> Search(const codes::Word& word, std::span<const size_t> absent) const;

  codes::Matrix checks_;
  std::optional<codes::SyndromeDecoder> decoder_;
  bool is_mds_;
};

}  // namespace weft::codec
