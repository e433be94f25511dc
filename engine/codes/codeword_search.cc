// Two ways to find the codeword near a word, of which the cheaper is taken: guess the errors among
// the information symbols and encode, or guess only where the errors are and solve for their
// values. Both try few errors first, so a word with few is decoded even if the whole search would
// be past the limit.

#include <algorithm>
#include <cmath>

#include "codes/binomial.h"
#include "codes/enumeration.h"
#include "codes/require.h"
#include "codes/search.h"

namespace weft::codes {
namespace {

class CodewordSearch {
 public:
  CodewordSearch(const SystematicForm& form, std::span<const Symbol> word,
                 std::span<const size_t> erasures, size_t max_errors)
      : form_(form),
        field_(form.parity.field()),
        word_(word),
        erasures_(erasures),
        kept_(OtherPositions(erasures, word.size())),
        max_errors_(max_errors) {}

  std::optional<Word> Run() {
    if (kept_.size() < form_.parity.rows()) return std::nullopt;
    const size_t form_count = AffordableForms(form_, erasures_.size());
    const size_t new_forms = erasures_.empty() ? form_count - 1 : form_count;
    const double form_steps =
        new_forms == 0 ? 0 : static_cast<double>(new_forms) * FormSteps(form_);
    double value_steps = form_steps;
    for (size_t weight = 0; weight <= HeaviestGuess(form_count); ++weight) {
      value_steps += static_cast<double>(form_count) * CombinationSteps(form_.parity, weight);
      if (std::isinf(value_steps)) break;
    }
    if (PositionSteps(max_errors_) < value_steps) return GuessPositions();
    Spend(form_steps);
    return GuessValues(DisjointForms(form_, erasures_, form_count));
  }

 private:
  size_t HeaviestGuess(size_t form_count) const {
    return std::min(max_errors_ / form_count, form_.parity.rows());
  }

  double PositionSteps(size_t errors) const {
    constexpr double kSetUpSteps = 300;
    const size_t checks = form_.parity.columns();
    if (checks * word_.size() > kMaxMatrixEntries) return HUGE_VAL;
    const auto unknowns = static_cast<double>(errors + erasures_.size() + 1);
    return BinomialTerm(kept_.size(), 1, errors) *
           (static_cast<double>(checks) * unknowns * unknowns + kSetUpSteps);
  }

  void Spend(double steps) {
    steps_left_ -= steps;
    RequireWithinLimit(steps_left_ >= 0,
                       "this code has no algebraic decoder, and a search for {} errors beside {} "
                       "erasures is past the limit of {} steps",
                       max_errors_, erasures_.size(), kMaxSearchSteps);
  }

  std::optional<Word> GuessValues(const std::vector<SystematicForm>& forms) {
    if (forms.empty()) return std::nullopt;
    for (size_t weight = 0; weight <= HeaviestGuess(forms.size()); ++weight) {
      for (const SystematicForm& form : forms) {
        Spend(CombinationSteps(form.parity, weight));
        if (auto codeword = GuessValues(form, weight)) return codeword;
      }
    }
    return std::nullopt;
  }

  std::optional<Word> GuessValues(const SystematicForm& form, size_t weight) const {
    const Positions& redundancy = form.layout.redundancy;
    Positions kept_columns;
    for (size_t column = 0; column < redundancy.size(); ++column) {
      if (std::binary_search(kept_.begin(), kept_.end(), redundancy[column])) {
        kept_columns.push_back(column);
      }
    }
    const Matrix parity = form.parity.SelectColumns(kept_columns);
    Word information = SymbolsAt(word_, form.layout.information);
    Word mismatch = parity.CombineRows(information);
    field_.AddScaled(mismatch, field_.Negate(1),
                     SymbolsAt(SymbolsAt(word_, redundancy), kept_columns));
    const bool is_found =
        ForEachCombination(parity, mismatch, weight, [&](const Word& change, size_t mismatches) {
          if (weight + mismatches > max_errors_) return false;
          field_.AddScaled(information, 1, change);
          return true;
        });
    return is_found ? std::optional(form.Encode(information)) : std::nullopt;
  }

  std::optional<Word> GuessPositions() {
    const Matrix check = form_.Check();
    const Word syndrome = check * word_;
    for (size_t errors = 0; errors <= max_errors_; ++errors) {
      Spend(PositionSteps(errors));
      Positions subset = PositionRange(0, errors);
      do {
        Positions suspects(erasures_.begin(), erasures_.end());
        for (const size_t index : subset) suspects.push_back(kept_[index]);
        const std::optional<Word> values = check.SelectColumns(suspects).Solve(syndrome);
        if (!values) continue;
        Word codeword(word_.begin(), word_.end());
        for (size_t i = 0; i < suspects.size(); ++i) {
          codeword[suspects[i]] = field_.Subtract(codeword[suspects[i]], (*values)[i]);
        }
        return codeword;
      } while (NextSubset(subset, kept_.size()));
    }
    return std::nullopt;
  }

  const SystematicForm& form_;
  const Field& field_;
  std::span<const Symbol> word_;
  std::span<const size_t> erasures_;
  Positions kept_;
  size_t max_errors_;
  double steps_left_ = kMaxSearchSteps;
};

}  // namespace

std::optional<Word> SearchCodeword(const SystematicForm& form, std::span<const Symbol> word,
                                   std::span<const size_t> erasures, size_t max_errors) {
  return CodewordSearch(form, word, erasures, max_errors).Run();
}

}  // namespace weft::codes
