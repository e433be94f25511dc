#include "codes/systematic_form.h"

#include <numeric>
#include <utility>

namespace weft::codes {

Positions PositionRange(size_t begin, size_t end) {
  Positions positions(end - begin);
  std::iota(positions.begin(), positions.end(), begin);
  return positions;
}

Positions OtherPositions(std::span<const size_t> positions, size_t length) {
  std::vector<bool> is_listed(length);
  for (const size_t position : positions) is_listed[position] = true;
  Positions others;
  for (size_t position = 0; position < length; ++position) {
    if (!is_listed[position]) others.push_back(position);
  }
  return others;
}

Word SymbolsAt(std::span<const Symbol> word, std::span<const size_t> positions) {
  Word symbols(positions.size());
  for (size_t i = 0; i < positions.size(); ++i) symbols[i] = word[positions[i]];
  return symbols;
}

Layout Layout::MessageFirst(size_t length, size_t dimension) {
  return {PositionRange(0, dimension), PositionRange(dimension, length)};
}

Word Layout::Join(std::span<const Symbol> information_symbols,
                  std::span<const Symbol> parity) const {
  Word word(length());
  for (size_t i = 0; i < information.size(); ++i) word[information[i]] = information_symbols[i];
  for (size_t i = 0; i < redundancy.size(); ++i) word[redundancy[i]] = parity[i];
  return word;
}

SystematicForm SystematicForm::Of(const Matrix& generator, std::span<const size_t> order) {
  Matrix reduced = generator.SelectColumns(order);
  const Positions pivots = reduced.Reduce();
  const Positions others = OtherPositions(pivots, order.size());
  SystematicForm form{{}, reduced.SelectColumns(others).SelectRows(0, pivots.size())};
  for (const size_t column : pivots) form.layout.information.push_back(order[column]);
  for (const size_t column : others) form.layout.redundancy.push_back(order[column]);
  return form;
}

Word SystematicForm::Encode(std::span<const Symbol> information) const {
  return layout.Join(information, parity.CombineRows(information));
}

Matrix SystematicForm::Generator() const {
  Matrix generator(parity.field(), parity.rows(), layout.length());
  for (size_t row = 0; row < parity.rows(); ++row) {
    generator(row, layout.information[row]) = 1;
    for (size_t column = 0; column < parity.columns(); ++column) {
      generator(row, layout.redundancy[column]) = parity(row, column);
    }
  }
  return generator;
}

SystematicForm SystematicForm::Dual() const {
  Matrix negated = parity.Transposed();
  for (size_t row = 0; row < negated.rows(); ++row) {
    for (Symbol& entry : negated.Row(row)) entry = parity.field().Negate(entry);
  }
  return {{layout.redundancy, layout.information}, std::move(negated)};
}

}  // namespace weft::codes
