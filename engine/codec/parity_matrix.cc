#include "codec/parity_matrix.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <iterator>

#include "kernels/form.h"
#include "kernels/gf256.h"
#include "kernels/subspaces.h"
#include "weft/codec.h"
#include "weft/error.h"

namespace weft::codec {
namespace {

// The entry for parity i and data j. `^` is the field's addition; k + i is a sum of integers.
using Formula = uint8_t (*)(size_t k, size_t m, size_t i, size_t j);

uint8_t Ratio(size_t dividend, size_t divisor) {
  return gf256::Divide(static_cast<uint8_t>(dividend), static_cast<uint8_t>(divisor));
}

// Cauchy with its columns scaled so that row 0 is plain XOR. No row depends on m.
uint8_t DefaultEntry(size_t k, size_t /*m*/, size_t i, size_t j) {
  return Ratio(k ^ j, (k + i) ^ j);
}

uint8_t CauchyEntry(size_t k, size_t /*m*/, size_t i, size_t j) { return Ratio(1, (k + i) ^ j); }

uint8_t PowerEntry(size_t /*k*/, size_t /*m*/, size_t i, size_t j) {
  return gf256::PowerOfTwo(i * j);
}

size_t CountingPoint(size_t shard) { return shard; }
size_t PowerPoint(size_t shard) { return shard == 0 ? 0 : gf256::PowerOfTwo(shard - 1); }

// The data are a polynomial's values at the first k points; this is the Lagrange weight of point j
// in its value at point k + i.
template <size_t (*kPoint)(size_t)>
uint8_t LagrangeEntry(size_t k, size_t /*m*/, size_t i, size_t j) {
  uint8_t weight = 1;
  for (size_t t = 0; t < k; ++t) {
    if (t == j) continue;
    weight = gf256::Multiply(weight, Ratio(kPoint(k + i) ^ kPoint(t), kPoint(j) ^ kPoint(t)));
  }
  return weight;
}

// The default with its rows scaled so that column 0 is ones, and the last point at infinity.
uint8_t JerasureEntry(size_t k, size_t m, size_t i, size_t j) {
  if (i == 0) return 1;
  const uint8_t column_scale = Ratio(k ^ j, k);
  return i == m - 1 ? column_scale : gf256::Multiply(column_scale, Ratio(k + i, (k + i) ^ j));
}

// Chosen for the forms of kernels/form.h. docs/codec.md proves that it recovers every loss.
uint8_t FastEntry(size_t k, size_t m, size_t i, size_t j) {
  const uint8_t x = kernels::GrayPoint(j, k);
  if (i < 2) return i == 0 ? 1 : x;
  if (m == 3) return gf256::Multiply(x, x);
  const uint8_t y = kernels::GrayPoint(k - k % 2 + i, k);
  return Ratio(x, gf256::Multiply(y, x ^ y));
}

// Cauchy, scaled so that the weights between the coset of the lesser side and all others are 1.
uint8_t WideEntry(size_t k, size_t m, size_t i, size_t j) {
  const auto [low, high] = std::minmax({WidePoint(k, m, j), WidePoint(k, m, k + i)});
  const auto level = static_cast<size_t>(std::bit_width(std::min(k, m) - 1));
  if (high >> level == 0) return Ratio(1, low ^ high);
  return Ratio(1, gf256::Multiply(low ^ high, kernels::CosetWeight(low, high, level)));
}

// In the order of kMatrixNames.
constexpr Formula kFormulas[] = {
    DefaultEntry,  CauchyEntry, PowerEntry, LagrangeEntry<CountingPoint>, LagrangeEntry<PowerPoint>,
    JerasureEntry, FastEntry,   WideEntry};
static_assert(std::size(kFormulas) == std::size(kMatrixNames));

// Elsewhere some square submatrix of `power` is singular. The matrix is symmetric in k and m.
bool PowerRecoversEveryLoss(int k, int m) {
  const auto [small, large] = std::minmax(k, m);
  return small <= 3 || (small == 4 && large <= 21) || large == 5;
}

}  // namespace

ParityMatrix::ParityMatrix(int k, int m) : k_(static_cast<size_t>(k)), m_(static_cast<size_t>(m)) {
  if (k < 1 || m < 1 || k > kMaxShards - m) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("{}+{} is not a possible code: k and m must each be at least 1, and "
                            "k+m at most {}",
                            k, m, kMaxShards));
  }
}

ParityMatrix::ParityMatrix(int k, int m, std::string_view name) : ParityMatrix(k, m) {
  const auto* found = std::find(std::begin(kMatrixNames), std::end(kMatrixNames), name);
  if (found == std::end(kMatrixNames)) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("no matrix is named '{}'; choose one of {}", name,
                            fmt::join(kMatrixNames, ", ")));
  }
  const Formula formula = kFormulas[found - std::begin(kMatrixNames)];
  if (formula == PowerEntry && !PowerRecoversEveryLoss(k, m)) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("the power matrix cannot recover every loss at {}+{}; use cauchy, or "
                            "pass its rows as your own matrix to read shards that exist",
                            k, m));
  }
  is_named_ = true;
  rows_.reserve(k_ * m_);
  for (size_t i = 0; i < m_; ++i) {
    for (size_t j = 0; j < k_; ++j) rows_.push_back(formula(k_, m_, i, j));
  }
}

ParityMatrix::ParityMatrix(int k, int m, std::span<const uint8_t> rows) : ParityMatrix(k, m) {
  if (rows.size() != k_ * m_) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("the matrix of a {}+{} code has {} entries, not {}", k, m, k_ * m_,
                            rows.size()));
  }
  rows_.assign(rows.begin(), rows.end());
}

codes::Matrix ParityMatrix::CheckMatrix() const {
  codes::Matrix checks(codes::Field::Bytes(), m_, shard_count());
  for (size_t i = 0; i < m_; ++i) {
    std::copy_n(&rows_[i * k_], k_, checks.Row(i).begin());
    checks(i, k_ + i) = 1;
  }
  return checks;
}

}  // namespace weft::codec
