#include "codes/enumeration.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "codes/binomial.h"
#include "weft/codes/linear_code.h"

namespace weft::codes {
namespace {

// What a visit costs beside its arithmetic, in field operations.
constexpr double kVisitSteps = 24;

// Picks one row at each depth, and keeps the sum so far for each, so a visit costs one row.
struct CombinationWalk {
  const Matrix& rows;
  const CombinationVisitor& visit;
  bool skips_multiples;
  Word factors;
  std::vector<Word> sums;

  bool Descend(size_t depth, size_t first_row) {
    const size_t remaining = sums.size() - 1 - depth;
    if (remaining == 0) return visit(factors, Weight(sums[depth]));
    const uint32_t factor_end = skips_multiples && depth == 0 ? 2 : rows.field().size();
    for (size_t row = first_row; row + remaining <= rows.rows(); ++row) {
      for (uint32_t factor = 1; factor < factor_end; ++factor) {
        factors[row] = static_cast<Symbol>(factor);
        sums[depth + 1] = sums[depth];
        rows.field().AddScaled(sums[depth + 1], factors[row], rows.Row(row));
        if (Descend(depth + 1, row + 1)) return true;
      }
      factors[row] = 0;
    }
    return false;
  }
};

}  // namespace

size_t Weight(std::span<const Symbol> word) {
  uint32_t weight = 0;
  for (const Symbol symbol : word) weight += symbol != 0 ? 1U : 0U;
  return weight;
}

bool NextSubset(Positions& subset, size_t bound) {
  for (auto member = subset.end(); member != subset.begin();) {
    if (*--member == --bound) continue;
    std::iota(member, subset.end(), *member + 1);
    return true;
  }
  return false;
}

bool ForEachCombination(const Matrix& rows, std::span<const Symbol> start, size_t weight,
                        const CombinationVisitor& visit) {
  Word first_sum(start.begin(), start.end());
  first_sum.resize(rows.columns());
  CombinationWalk walk{rows, visit, start.empty(), Word(rows.rows()),
                       std::vector<Word>(weight + 1, first_sum)};
  return walk.Descend(0, 0);
}

double CombinationSteps(const Matrix& rows, size_t weight) {
  return BinomialTerm(rows.rows(), rows.field().size() - 1, weight) *
         (static_cast<double>(rows.columns()) + kVisitSteps);
}

std::vector<SystematicForm> DisjointForms(const SystematicForm& form,
                                          std::span<const size_t> excluded, size_t count) {
  const size_t length = form.layout.length();
  std::vector<SystematicForm> forms;
  Positions taken(excluded.begin(), excluded.end());
  const auto add_if_disjoint = [&](const SystematicForm& next) {
    Positions both = taken;
    both.insert(both.end(), next.layout.information.begin(), next.layout.information.end());
    if (OtherPositions(both, length).size() + both.size() != length) return false;
    taken = std::move(both);
    forms.push_back(next);
    return true;
  };
  add_if_disjoint(form);
  while (forms.size() < count && taken.size() + form.parity.rows() <= length) {
    Positions order = OtherPositions(taken, length);
    order.insert(order.end(), taken.begin(), taken.end());
    if (!add_if_disjoint(SystematicForm::Of(form.Generator(), order))) break;
  }
  return forms;
}

double FormSteps(const SystematicForm& form) {
  const size_t dimension = form.parity.rows();
  const size_t entries = dimension * form.layout.length();
  if (entries > kMaxMatrixEntries) return std::numeric_limits<double>::infinity();
  return static_cast<double>(entries) * (static_cast<double>(dimension) + kVisitSteps);
}

size_t AffordableForms(const SystematicForm& form, size_t excluded_count) {
  const size_t room = (form.layout.length() - excluded_count) / form.parity.rows();
  const auto affordable = static_cast<size_t>(kMaxSearchSteps / 4.0 / FormSteps(form));
  return std::clamp<size_t>(std::min(room, affordable), 1, kMaxDisjointForms);
}

}  // namespace weft::codes
