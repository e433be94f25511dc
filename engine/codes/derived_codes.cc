// Codes made from another code.

#include <algorithm>
#include <utility>

#include "codes/require.h"
#include "codes/structure.h"

namespace weft::codes {
namespace {

// What brings the sum of `symbols` and `start` to zero.
Symbol Balance(const Field& field, std::span<const Symbol> symbols, Symbol start = 0) {
  for (const Symbol symbol : symbols) start = field.Add(start, symbol);
  return field.Negate(start);
}

// If the multipliers are in proportion to the locators, the checks are Σ word[j]·x[j]^i from i = 1.
// The overall parity is then the check i = 0, and its symbol has the locator 0. That holds for BCH
// codes, and for Reed-Solomon codes with first root 1 or with every point but 0.
std::optional<SyndromeDecoder> WithOverallParity(const SyndromeDecoder& decoder) {
  const Field& field = decoder.field();
  std::vector<Locator> locators = decoder.Locators();
  const Word& multipliers = decoder.multipliers();
  for (size_t j = 0; j < locators.size(); ++j) {
    if (locators[j] == 0 || field.Multiply(multipliers[j], static_cast<Symbol>(locators[0])) !=
                                field.Multiply(multipliers[0], static_cast<Symbol>(locators[j]))) {
      return std::nullopt;
    }
  }
  locators.push_back(0);
  return SyndromeDecoder(field, locators, Word(locators.size(), 1), decoder.checks() + 1);
}

// `kept` ascends, and may go on past the positions that the decoder covers.
SyndromeDecoder Restricted(const SyndromeDecoder& decoder, Positions kept) {
  std::erase_if(kept, [&](size_t position) { return position >= decoder.length(); });
  const std::vector<Locator> all = decoder.Locators();
  std::vector<Locator> locators;
  for (const size_t position : kept) locators.push_back(all[position]);
  return {decoder.field(), locators, SymbolsAt(decoder.multipliers(), kept), decoder.checks()};
}

// The dual is spanned by the checks, so it holds the values of the polynomials of degree below
// their number, each times its multiplier.
SyndromeDecoder OfDualCode(const SyndromeDecoder& decoder) {
  const Field& field = decoder.field();
  const std::vector<Locator> locators = decoder.Locators();
  Word multipliers = EvaluationMultipliers(field, Word(locators.begin(), locators.end()));
  for (size_t j = 0; j < multipliers.size(); ++j) {
    multipliers[j] = field.Divide(multipliers[j], decoder.multipliers()[j]);
  }
  return {field, locators, std::move(multipliers), decoder.length() - decoder.checks()};
}

}  // namespace

LinearCode LinearCode::Dual() const {
  Require(dimension() < length(), "a code with no check symbol has only the zero word as its dual");
  const CodeStructure& base = structure();
  CodeStructure code = CodeStructure::FromForm(base.Form().Dual());
  const size_t checks = length() - dimension();
  if (base.distance.value == checks + 1) code.distance = {dimension() + 1, true};
  // A Reed-Solomon code, and short enough for the quadratic work on its multipliers.
  if (base.decoder && base.decoder->field() == field() && base.decoder->checks() == checks &&
      length() * length() <= kMaxSearchSteps) {
    code.decoder = OfDualCode(*base.decoder);
  }
  return LinearCode(std::move(code));
}

LinearCode LinearCode::Extended() const {
  RequireCodeSize(length(), dimension());
  const CodeStructure& base = structure();
  CodeStructure code{.field = field(),
                     .layout = base.layout,
                     .information_to_message = base.information_to_message,
                     .distance = {base.distance.value, false},
                     .decoder = base.decoder};
  code.layout.redundancy.push_back(length());
  code.parity = [field = field(), inner = base.parity](std::span<const Symbol> information) {
    Word parity = inner(information);
    parity.push_back(Balance(field, parity, field.Negate(Balance(field, information))));
    return parity;
  };
  code.parity_matrix = [inner = base.parity_matrix](size_t first_row) {
    const Matrix parity = inner(first_row);
    Matrix column(parity.field(), parity.rows(), 1);
    for (size_t row = 0; row < parity.rows(); ++row) {
      column(row, 0) = Balance(parity.field(), parity.Row(row), 1);
    }
    return parity.Augmented(column);
  };
  if (base.message_to_codeword) {
    code.message_to_codeword = [inner = *this](std::span<const Symbol> message) {
      Word codeword = inner.Encode(message);
      codeword.push_back(Balance(inner.field(), codeword));
      return codeword;
    };
  }
  if (field().size() == 2) {
    code.distance = {base.distance.value + base.distance.value % 2, base.distance.is_exact};
  }
  if (base.decoder && base.decoder->length() == length()) {
    if (std::optional<SyndromeDecoder> longer = WithOverallParity(*base.decoder)) {
      code.distance.value = std::max(code.distance.value, longer->checks() + 1);
      code.decoder = std::move(longer);
    }
  }
  return LinearCode(std::move(code));
}

LinearCode LinearCode::Shortened(size_t count) const {
  Require(count < dimension(), "shortening by {} leaves none of the {} message symbols", count,
          dimension());
  if (count == 0) return *this;
  const CodeStructure& base = structure();
  const Positions kept = OtherPositions({base.layout.information.data(), count}, length());
  CodeStructure code{.field = field(),
                     .distance = {base.distance.value, false},
                     .generator_polynomial = base.generator_polynomial};
  for (size_t position = 0; position < kept.size(); ++position) {
    const bool is_information = std::binary_search(base.layout.information.begin(),
                                                   base.layout.information.end(), kept[position]);
    (is_information ? code.layout.information : code.layout.redundancy).push_back(position);
  }
  code.parity = [count, inner = base.parity](std::span<const Symbol> information) {
    Word padded(count + information.size());
    std::copy(information.begin(), information.end(), padded.data() + count);
    return inner(padded);
  };
  code.parity_matrix = [count, inner = base.parity_matrix](size_t first_row) {
    return inner(count + first_row);
  };
  if (base.decoder) code.decoder = Restricted(*base.decoder, kept);
  return LinearCode(std::move(code));
}

}  // namespace weft::codes
