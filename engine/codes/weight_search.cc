// Two searches raise a lower bound on the distance until it meets the lightest codeword seen, and
// each step takes whichever is cheaper:
//
// - Messages of rising weight on j disjoint information sets (Brouwer-Zimmermann). After weight w,
//   a codeword not yet seen has at least j·(w + 1) symbols. It suits small fields and low rates.
// - Sets of columns of H: the distance is the size of the least dependent one. Its cost does not
//   grow with the field.

#include <algorithm>
#include <cmath>

#include "codes/binomial.h"
#include "codes/enumeration.h"
#include "codes/require.h"
#include "codes/search.h"

namespace weft::codes {
namespace {

// Whether two of the columns from `first` on are multiples of each other below row `first`.
bool HasParallelColumns(const Matrix& matrix, size_t first) {
  const Field& field = matrix.field();
  std::vector<Word> directions;
  for (size_t column = first; column < matrix.columns(); ++column) {
    Word& direction = directions.emplace_back(matrix.rows() - first);
    Symbol scale = 0;
    for (size_t row = first; row < matrix.rows(); ++row) {
      if (scale == 0 && matrix(row, column) != 0) scale = field.Inverse(matrix(row, column));
      direction[row - first] = field.Multiply(scale, matrix(row, column));
    }
  }
  std::sort(directions.begin(), directions.end());
  return std::adjacent_find(directions.begin(), directions.end()) != directions.end();
}

// Given that no fewer are. Once all but the last two of a dependent set are eliminated, those two
// are parallel, and sorting finds them.
bool HasDependentColumns(const Matrix& check, size_t count) {
  Positions subset = PositionRange(0, count - 2);
  do {
    Positions columns = PositionRange(subset.empty() ? 0 : subset.back() + 1, check.columns());
    columns.insert(columns.begin(), subset.begin(), subset.end());
    Matrix reduced = check.SelectColumns(columns);
    reduced.Reduce();
    if (HasParallelColumns(reduced, subset.size())) return true;
  } while (NextSubset(subset, check.columns() - 2));
  return false;
}

double DependentColumnsSteps(const SystematicForm& form, size_t count) {
  constexpr double kSortSteps = 100;  // For each column.
  const size_t length = form.layout.length();
  const size_t mean_columns = length / (count - 1) + count;
  const auto checks = static_cast<double>(form.parity.columns());
  return BinomialTerm(length - 2, 1, count - 2) * static_cast<double>(mean_columns) *
         (checks * checks + kSortSteps);
}

bool HasOnlyEvenWeights(const SystematicForm& form) {
  for (size_t row = 0; row < form.parity.rows(); ++row) {
    if (Weight(form.parity.Row(row)) % 2 == 0) return false;
  }
  return form.parity.field().size() == 2;
}

}  // namespace

Distance SearchDistance(const SystematicForm& form, size_t known_bound) {
  const std::vector<SystematicForm> forms = DisjointForms(form, {}, AffordableForms(form, 0));
  const auto form_count = static_cast<double>(forms.size());
  const bool is_even = HasOnlyEvenWeights(form);
  double steps_left = kMaxSearchSteps;
  if (forms.size() > 1) steps_left -= (form_count - 1) * FormSteps(form);

  size_t lower = known_bound;
  size_t upper = form.parity.columns() + 1;
  size_t weight = 1;  // Of the next messages.
  while (lower < upper && weight <= form.parity.rows()) {
    const double message_steps =
        form_count * CombinationSteps(form.parity, weight) / (form.parity.field().size() - 1);
    const double column_steps = weight == 1 ? HUGE_VAL : DependentColumnsSteps(form, lower);
    steps_left -= std::min(message_steps, column_steps);
    if (steps_left < 0) return {lower, false};
    if (column_steps < message_steps) {
      if (HasDependentColumns(form.Check(), lower)) return {lower, true};
      ++lower;
    } else {
      for (const SystematicForm& next : forms) {
        ForEachCombination(next.parity, {}, weight, [&](const Word&, size_t parity_weight) {
          upper = std::min(upper, weight + parity_weight);
          return upper <= lower;
        });
      }
      lower = std::max(lower, forms.size() * ++weight);
    }
    if (is_even) lower += lower % 2;
  }
  return {upper, true};
}

std::vector<uint64_t> CountWeights(const SystematicForm& form) {
  const size_t dimension = form.parity.rows();
  const uint32_t multiples = form.parity.field().size() - 1;
  const double steps =
      std::pow(multiples + 1, dimension) / multiples * CombinationSteps(form.parity, 0);
  RequireWithinLimit(steps <= kMaxSearchSteps,
                     "weighing all {}^{} codewords is past the limit of {} steps", multiples + 1,
                     dimension, kMaxSearchSteps);
  std::vector<uint64_t> counts(form.layout.length() + 1);
  counts[0] = 1;
  for (size_t weight = 1; weight <= dimension; ++weight) {
    ForEachCombination(form.parity, {}, weight, [&](const Word&, size_t parity_weight) {
      counts[weight + parity_weight] += multiples;
      return false;
    });
  }
  return counts;
}

}  // namespace weft::codes
