#include "kernels/cauchy.h"

#include <array>

#include "kernels/gf256.h"

namespace weft::kernels {
namespace {

// Three periods long, for two logarithms less a third.
constexpr auto kLongExp = [] {
  std::array<uint8_t, 3 * gf256::kGroupOrder> powers{};
  for (size_t i = 0; i < powers.size(); ++i) powers[i] = gf256::PowerOfTwo(i);
  return powers;
}();

}  // namespace

void MakeCauchyEntries(Lines rows, Lines columns, std::vector<uint8_t>& entries) {
  entries.resize(rows.size() * columns.size());
  uint8_t* const first = entries.data();
  for (size_t j = 0; j < columns.size(); ++j) {
    const uint8_t point = columns[j].point;
    const uint8_t* powers = &kLongExp[gf256::kGroupOrder + gf256::kLog[columns[j].scale]];
    size_t entry = j;
    for (const Line row : rows) {
      first[entry] = powers[gf256::kLog[row.scale] - gf256::kLog[row.point ^ point]];
      entry += columns.size();
    }
  }
}

size_t LogOfDistances(uint8_t point, Lines others) {
  static_assert(gf256::kLog[0] == 0, "the point itself adds nothing");
  size_t sum = 0;
  for (const Line other : others) sum += gf256::kLog[point ^ other.point];
  return sum % gf256::kGroupOrder;
}

}  // namespace weft::kernels
