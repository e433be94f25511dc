#include "weft/codes/linear_code.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "codes/enumeration.h"
#include "codes/lazy.h"
#include "codes/require.h"
#include "codes/search.h"
#include "codes/structure.h"
#include "weft/codes/coset_table.h"

namespace weft::codes {
namespace {

// Correct builds a coset table only if that takes a few milliseconds.
constexpr double kQuickTableSteps = kMaxCosets;

void RequireSymbols(const Field& field, std::span<const Symbol> symbols, size_t count,
                    std::string_view what) {
  Require(symbols.size() == count, "the {} has the wrong length: {} symbols instead of {}", what,
          symbols.size(), count);
  field.Check(symbols);
}

void RequireErasures(std::span<const size_t> erasures, size_t length) {
  if (erasures.empty()) return;
  Require(*std::max_element(erasures.begin(), erasures.end()) < length &&
              OtherPositions(erasures, length).size() + erasures.size() == length,
          "erasures must be distinct positions below {}", length);
}

// Whether 2e + s < distance.
bool IsWithinReach(std::span<const Symbol> word, std::span<const size_t> erasures,
                   const Word& codeword, size_t distance) {
  size_t errors = 0;
  for (const size_t i : OtherPositions(erasures, word.size())) {
    errors += word[i] != codeword[i] ? 1U : 0U;
  }
  return 2 * errors + erasures.size() < distance;
}

// The start of a codeword, as far as the decoder covers it.
std::optional<Word> CorrectStart(const SyndromeDecoder& decoder, const Field& field,
                                 std::span<const Symbol> word, std::span<const size_t> erasures) {
  const std::span<const Symbol> covered = word.first(decoder.length());
  Positions erased(erasures.begin(), erasures.end());
  std::erase_if(erased, [&](size_t position) { return position >= covered.size(); });
  const Word syndromes = decoder.Syndromes(covered);
  Word start(covered.begin(), covered.end());
  if (erased.empty() && Weight(syndromes) == 0) return start;
  const auto errors = decoder.Decode(syndromes, erased);
  if (!errors) return std::nullopt;
  for (const auto [position, value] : *errors) {
    if (value >= field.size()) return std::nullopt;
    start[position] = field.Subtract(start[position], value);
  }
  return start;
}

}  // namespace

struct LinearCode::State {
  explicit State(CodeStructure known) : structure(std::move(known)) {}

  const SystematicForm& Form() {
    return form.Get([&] { return structure.Form(); });
  }

  // The syndrome under Form().Check().
  Word SystematicSyndrome(std::span<const Symbol> word) const {
    Word syndrome = SymbolsAt(word, structure.layout.redundancy);
    structure.field.AddScaled(syndrome, structure.field.Negate(1),
                              structure.parity(SymbolsAt(word, structure.layout.information)));
    return syndrome;
  }

  const CodeStructure structure;
  Lazy<SystematicForm> form;
  Lazy<Distance> distance;
  Lazy<CosetTable> cosets;
};

LinearCode::LinearCode(CodeStructure structure)
    : state_(std::make_shared<State>(std::move(structure))) {}

const CodeStructure& LinearCode::structure() const { return state_->structure; }
const Field& LinearCode::field() const { return structure().field; }
size_t LinearCode::length() const { return structure().layout.length(); }
size_t LinearCode::dimension() const { return information_positions().size(); }

const std::vector<size_t>& LinearCode::information_positions() const {
  return structure().layout.information;
}

const std::optional<Polynomial>& LinearCode::generator_polynomial() const {
  return structure().generator_polynomial;
}

Distance LinearCode::distance() const {
  const Distance known = structure().distance;
  const size_t checks = length() - dimension();
  if (known.value == checks + 1) return {known.value, true};
  if (known.is_exact || dimension() * checks > kMaxMatrixEntries) return known;
  return state_->distance.Get([&] { return SearchDistance(state_->Form(), known.value); });
}

Matrix LinearCode::Generator() const {
  if (!structure().message_to_codeword) return SystematicGenerator();
  Matrix generator(field(), dimension(), length());
  for (size_t row = 0; row < dimension(); ++row) {
    Word unit(dimension());
    unit[row] = 1;
    const Word codeword = Encode(unit);
    std::copy(codeword.begin(), codeword.end(), generator.Row(row).begin());
  }
  return generator;
}

Matrix LinearCode::SystematicGenerator() const { return state_->Form().Generator(); }

Matrix LinearCode::CheckMatrix() const {
  const std::optional<Matrix>& given = structure().given_check;
  return given ? *given : state_->Form().Check();
}

Word LinearCode::Encode(std::span<const Symbol> message) const {
  if (!structure().message_to_codeword) return EncodeSystematic(message);
  RequireSymbols(field(), message, dimension(), "message");
  return structure().message_to_codeword(message);
}

Word LinearCode::EncodeSystematic(std::span<const Symbol> information) const {
  RequireSymbols(field(), information, dimension(), "message");
  return structure().layout.Join(information, structure().parity(information));
}

Word LinearCode::MessageOf(std::span<const Symbol> codeword) const {
  RequireSymbols(field(), codeword, length(), "word");
  Word information = SymbolsAt(codeword, information_positions());
  if (!structure().information_to_message) return information;
  return structure().information_to_message(information);
}

Word LinearCode::Syndrome(std::span<const Symbol> word) const {
  RequireSymbols(field(), word, length(), "word");
  const std::optional<Matrix>& given = structure().given_check;
  return given ? *given * word : state_->SystematicSyndrome(word);
}

std::optional<Word> LinearCode::Correct(std::span<const Symbol> word,
                                        std::span<const size_t> erasures) const {
  RequireSymbols(field(), word, length(), "word");
  RequireErasures(erasures, length());
  const auto if_within = [&](Word codeword, size_t reach) -> std::optional<Word> {
    if (!IsWithinReach(word, erasures, codeword, reach)) return std::nullopt;
    return codeword;
  };

  if (const std::optional<SyndromeDecoder>& decoder = structure().decoder) {
    const size_t designed = decoder->checks() + 1;
    std::optional<Word> codeword = CorrectStart(*decoder, field(), word, erasures);
    if (codeword && codeword->size() < length()) {
      codeword =
          if_within(EncodeSystematic(SymbolsAt(*codeword, information_positions())), designed);
    }
    // The true distance can be above the designed one, as that of the Golay code is.
    if (codeword || distance().value == designed) return codeword;
  } else if (erasures.empty() && Weight(Syndrome(word)) == 0) {
    return Word(word.begin(), word.end());
  }

  const size_t reach = distance().value;
  if (erasures.size() >= reach) return std::nullopt;
  const size_t checks = length() - dimension();
  if (erasures.empty() && CosetTable::Steps(field(), checks, length()) <= kQuickTableSteps) {
    return if_within(Nearest(word), reach);
  }
  return SearchCodeword(state_->Form(), word, erasures, (reach - 1 - erasures.size()) / 2);
}

std::optional<Word> LinearCode::FillErasures(std::span<const Symbol> word,
                                             std::span<const size_t> erasures) const {
  RequireSymbols(field(), word, length(), "word");
  RequireErasures(erasures, length());
  return SearchCodeword(state_->Form(), word, erasures, 0);
}

Word LinearCode::Nearest(std::span<const Symbol> word) const {
  RequireSymbols(field(), word, length(), "word");
  const CosetTable& cosets = state_->cosets.Get([&] { return CosetTable(state_->Form().Check()); });
  Word codeword(word.begin(), word.end());
  field().AddScaled(codeword, field().Negate(1),
                    cosets.Leader(state_->SystematicSyndrome(word)).value());
  return codeword;
}

std::vector<uint64_t> LinearCode::WeightDistribution() const {
  return CountWeights(state_->Form());
}

}  // namespace weft::codes
