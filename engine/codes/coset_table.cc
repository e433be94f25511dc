#include "weft/codes/coset_table.h"

#include <cmath>

#include "codes/require.h"
#include "weft/codes/linear_code.h"

namespace weft::codes {
namespace {

uint32_t CosetIndex(const Field& field, std::span<const Symbol> syndrome, Symbol factor = 1) {
  uint32_t index = 0;
  for (const Symbol symbol : syndrome) {
    index = index * field.size() + field.Multiply(symbol, factor);
  }
  return index;
}

// The index of the sum of two syndromes.
uint32_t AddCosetIndices(const Field& field, uint32_t a, uint32_t b) {
  if (field.is_binary()) return a ^ b;
  const uint32_t base = field.size();
  uint32_t sum = 0;
  for (uint32_t place = 1; a != 0 || b != 0; a /= base, b /= base, place *= base) {
    sum += place * field.Add(static_cast<Symbol>(a % base), static_cast<Symbol>(b % base));
  }
  return sum;
}

}  // namespace

double CosetTable::Steps(const Field& field, size_t rows, size_t columns) {
  const size_t sum_steps = field.is_binary() ? 1 : rows;
  return std::pow(field.size(), rows) * (field.size() - 1) *
         static_cast<double>(columns * sum_steps);
}

// Breadth first from the zero syndrome, so each coset is reached by as few symbols as it can be.
CosetTable::CosetTable(const Matrix& check)
    : field_(check.field()), rows_(check.rows()), columns_(check.columns()) {
  const double cosets = std::pow(field_.size(), rows_);
  RequireWithinLimit(cosets <= kMaxCosets && Steps(field_, rows_, columns_) <= kMaxSearchSteps,
                     "a table of {}^{} cosets is past the limit of {} cosets or {} steps",
                     field_.size(), rows_, kMaxCosets, kMaxSearchSteps);
  links_.resize(static_cast<size_t>(std::lround(cosets)));

  std::vector<uint32_t> reached = {0};
  const auto reach = [&](uint32_t index, Link link) {
    if (index == 0 || links_[index].value != 0) return;
    links_[index] = link;
    reached.push_back(index);
  };
  const Matrix columns = check.Transposed();
  for (uint32_t position = 0; position < columns_ && reached.size() < links_.size(); ++position) {
    for (uint32_t value = 1; value < field_.size(); ++value) {
      const auto symbol = static_cast<Symbol>(value);
      reach(CosetIndex(field_, columns.Row(position), symbol), {0, position, symbol});
    }
  }
  const std::vector<uint32_t> singles(reached.begin() + 1, reached.end());
  for (size_t next = 1; next < reached.size() && reached.size() < links_.size(); ++next) {
    const uint32_t from = reached[next];
    for (const uint32_t single : singles) {
      reach(AddCosetIndices(field_, from, single),
            {from, links_[single].position, links_[single].value});
    }
  }
}

std::optional<Word> CosetTable::Leader(std::span<const Symbol> syndrome) const {
  Require(syndrome.size() == rows_, "the syndrome has {} symbols, not {}", syndrome.size(), rows_);
  field_.Check(syndrome);
  Word leader(columns_);
  for (uint32_t index = CosetIndex(field_, syndrome); index != 0; index = links_[index].previous) {
    if (links_[index].value == 0) return std::nullopt;
    leader[links_[index].position] = links_[index].value;
  }
  return leader;
}

}  // namespace weft::codes
