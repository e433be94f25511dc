// With Y[j] = error[j]·multiplier[j] at the locators x[j], the syndromes are S[i] = Σ Y[j]·x[j]^i.
// They obey the recurrence σ(x) = Π (x − x[j]), and Σ S[i]/x^(i+1) = ω(x)/σ(x) with
// Y[j] = ω(x[j]) / σ'(x[j]). Nothing here inverts a locator, so 0 is one like any other.

#include "weft/codes/syndrome_decoder.h"

#include <algorithm>
#include <utility>

#include "codes/byte_matrix.h"
#include "codes/require.h"
#include "codes/systematic_form.h"
#include "weft/codes/polynomial.h"

namespace weft::codes {
namespace {

// What the recurrence leaves of the syndromes: the terms of its own roots drop out.
Word FilterSyndromes(const Polynomial& recurrence, std::span<const Symbol> syndromes) {
  const Word& taps = recurrence.coefficients();
  Word filtered(syndromes.size() + 1 - taps.size());
  for (size_t tap = 0; tap < taps.size(); ++tap) {
    recurrence.field().AddScaled(filtered, taps[tap], syndromes.subspan(tap, filtered.size()));
  }
  return filtered;
}

// ω for the locator polynomial σ.
Polynomial Evaluator(const Polynomial& locator, std::span<const Symbol> syndromes) {
  const std::span<const Symbol> taps = locator.coefficients();
  Word evaluator(taps.size() - 1);
  for (size_t power = 0; power < evaluator.size(); ++power) {
    evaluator[power] = locator.field().Dot(taps.subspan(power + 1), syndromes);
  }
  return Polynomial(locator.field(), std::move(evaluator));
}

// The x for which each syndrome is x times the one before: the mark of a single error, at x.
std::optional<Symbol> CommonRatio(const Field& field, std::span<const Symbol> syndromes) {
  if (syndromes.size() < 2 || syndromes[0] == 0) return std::nullopt;
  const Symbol ratio = field.Divide(syndromes[1], syndromes[0]);
  for (size_t i = 2; i < syndromes.size(); ++i) {
    if (syndromes[i] != field.Multiply(ratio, syndromes[i - 1])) return std::nullopt;
  }
  return ratio;
}

// Row i holds first_row·points^i.
Matrix GeometricRows(const Field& field, Word first_row, const Word& points, size_t rows) {
  Matrix matrix(field, rows, points.size());
  for (size_t row = 0; row < rows; ++row) {
    for (size_t j = 0; j < points.size(); ++j) {
      matrix(row, j) = std::exchange(first_row[j], field.Multiply(first_row[j], points[j]));
    }
  }
  return matrix;
}

}  // namespace

SyndromeDecoder::SyndromeDecoder(Field field, std::span<const Locator> locators, Word multipliers,
                                 size_t checks)
    : field_(std::move(field)), multipliers_(std::move(multipliers)), checks_(checks) {
  Require(locators.size() == length(), "there are {} locators but {} multipliers", locators.size(),
          length());
  Require(checks <= length(), "{} checks are too many for {} symbols", checks, length());
  field_.Check(multipliers_);
  std::vector<bool> is_taken(field_.size() + 1);
  for (size_t position = 0; position < length(); ++position) {
    const Locator locator = locators[position];
    Require(locator < field_.size() || locator == kInfinity, "point {} is outside GF({})", locator,
            field_.size());
    const size_t slot = std::min(locator, field_.size());
    Require(!is_taken[slot], "point {} is repeated", locator);
    is_taken[slot] = true;
    Require(multipliers_[position] != 0, "the multiplier at position {} is zero", position);
    if (locator == kInfinity) infinite_position_ = position;
    points_.push_back(locator == kInfinity ? Symbol{0} : static_cast<Symbol>(locator));
  }
  if (field_ == Field::Bytes()) {
    check_columns_ = std::make_shared<const ByteMatrix>(CheckMatrix().Transposed());
    powers_ = std::make_shared<const ByteMatrix>(
        GeometricRows(field_, Word(length(), 1), points_, checks / 2 + 1));
  }
}

std::vector<Locator> SyndromeDecoder::Locators() const {
  std::vector<Locator> locators(points_.begin(), points_.end());
  if (infinite_position_) locators[*infinite_position_] = kInfinity;
  return locators;
}

Matrix SyndromeDecoder::CheckMatrix() const {
  Matrix check = GeometricRows(field_, multipliers_, points_, checks_);
  if (infinite_position_ && checks_ > 0) {
    check(0, *infinite_position_) = 0;
    check(checks_ - 1, *infinite_position_) = multipliers_[*infinite_position_];
  }
  return check;
}

Word SyndromeDecoder::Syndromes(std::span<const Symbol> word) const {
  Require(word.size() == length(), "the word has {} symbols, not {}", word.size(), length());
  field_.Check(word);
  if (check_columns_) return check_columns_->CombineRows(word);
  Word syndromes(checks_);
  Word terms(length());
  for (size_t j = 0; j < length(); ++j) terms[j] = field_.Multiply(word[j], multipliers_[j]);
  if (infinite_position_ && checks_ > 0) {
    syndromes.back() = std::exchange(terms[*infinite_position_], 0);
  }
  for (Symbol& syndrome : syndromes) {
    Symbol sum = syndrome;
    for (size_t j = 0; j < length(); ++j) {
      sum = field_.Add(sum, std::exchange(terms[j], field_.Multiply(terms[j], points_[j])));
    }
    syndrome = sum;
  }
  return syndromes;
}

std::optional<std::vector<SymbolError>> SyndromeDecoder::Decode(
    std::span<const Symbol> syndromes, std::span<const size_t> erasures) const {
  Require(syndromes.size() == checks_, "there are {} syndromes, not {}", syndromes.size(), checks_);
  field_.Check(syndromes);
  std::vector<size_t> erased(erasures.begin(), erasures.end());
  std::sort(erased.begin(), erased.end());
  Require(std::adjacent_find(erased.begin(), erased.end()) == erased.end() &&
              (erased.empty() || erased.back() < length()),
          "erasures must be distinct positions below {}", length());
  if (erased.size() > checks_) return std::nullopt;
  if (!infinite_position_ || checks_ == 0) return DecodeFinite(syndromes, std::move(erased));

  // Either the symbol at infinity is right, or the syndromes before the last give the other errors
  // and what they leave of the last is its own.
  const size_t infinite = *infinite_position_;
  const bool is_erased = std::erase(erased, infinite) > 0;
  if (!is_erased) {
    if (auto errors = DecodeFinite(syndromes, erased)) return errors;
  }
  if (erased.size() == checks_) return std::nullopt;
  auto errors = DecodeFinite(syndromes.first(checks_ - 1), erased);
  if (!errors) return std::nullopt;
  Symbol rest = syndromes.back();
  size_t cost = erased.size() + (is_erased ? 1 : 2);
  for (const auto [position, value] : *errors) {
    const Symbol power = field_.Power(points_[position], static_cast<int64_t>(checks_ - 1));
    rest = field_.Subtract(rest,
                           field_.Multiply(field_.Multiply(value, multipliers_[position]), power));
    if (!std::binary_search(erased.begin(), erased.end(), position)) cost += 2;
  }
  if (cost > checks_) return std::nullopt;
  if (rest != 0) {
    const auto after = std::find_if(errors->begin(), errors->end(),
                                    [&](SymbolError error) { return error.position > infinite; });
    errors->insert(after, {infinite, field_.Divide(rest, multipliers_[infinite])});
  }
  return errors;
}

// `positions` comes in as the erasures, and gains the errors.
std::optional<std::vector<SymbolError>> SyndromeDecoder::DecodeFinite(
    std::span<const Symbol> syndromes, std::vector<size_t> positions) const {
  // One error and no erasure is by far the commonest case, and needs no polynomials.
  if (const auto point = positions.empty() ? CommonRatio(field_, syndromes) : std::nullopt) {
    for (size_t position = 0; position < length(); ++position) {
      if (points_[position] != *point || position == infinite_position_) continue;
      const SymbolError error = {position, field_.Divide(syndromes[0], multipliers_[position])};
      return std::vector{error};
    }
    return std::nullopt;
  }

  const Polynomial erasure_locator = Polynomial::FromRoots(field_, SymbolsAt(points_, positions));
  const Word filtered = FilterSyndromes(erasure_locator, syndromes);
  const Polynomial error_locator = ShortestRecurrence(field_, filtered);
  const auto error_count = static_cast<size_t>(error_locator.degree());
  if (2 * error_count > filtered.size()) return std::nullopt;

  if (error_count > 0) {
    const size_t expected = positions.size() + error_count;
    positions.reserve(expected);
    const Word values = powers_ ? powers_->CombineRows(error_locator.coefficients())
                                : error_locator.Evaluate(points_);
    for (size_t position = 0; position < values.size(); ++position) {
      if (values[position] == 0 && position != infinite_position_) positions.push_back(position);
    }
    std::sort(positions.begin(), positions.end());
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    if (positions.size() != expected) return std::nullopt;
  }

  const Polynomial locator = erasure_locator * error_locator;
  const Word points = SymbolsAt(points_, positions);
  const Word numerators = Evaluator(locator, syndromes).Evaluate(points);
  const Word slopes = locator.Derivative().Evaluate(points);
  std::vector<SymbolError> errors;
  errors.reserve(positions.size());
  for (size_t i = 0; i < positions.size(); ++i) {
    if (numerators[i] == 0) continue;
    const Symbol denominator = field_.Multiply(slopes[i], multipliers_[positions[i]]);
    errors.push_back({positions[i], field_.Divide(numerators[i], denominator)});
  }
  return errors;
}

Word EvaluationMultipliers(const Field& field, std::span<const Symbol> points) {
  Word multipliers = Polynomial::FromRoots(field, points).Derivative().Evaluate(points);
  for (size_t j = 0; j < points.size(); ++j) {
    Require(multipliers[j] != 0, "point {} is repeated", points[j]);
    multipliers[j] = field.Inverse(multipliers[j]);
  }
  return multipliers;
}

}  // namespace weft::codes
