#include "codec/cauchy_form.h"

#include <algorithm>
#include <bitset>
#include <numeric>

#include "kernels/gf256.h"

namespace weft::codec {
namespace {

using gf256::Divide;
using gf256::Multiply;
using kernels::Line;
using Points = std::vector<uint8_t>;  // By shard.

// Row 0 and column 0 give the scales, and the other entries have to agree.
std::optional<std::vector<Line>> FitScales(const ParityMatrix& matrix, const Points& points) {
  const size_t k = matrix.k();
  std::vector<Line> lines(points.size());
  for (size_t j = 0; j < k; ++j)
    lines[j] = {points[j], Multiply(matrix.at(0, j), points[k] ^ points[j])};
  for (size_t i = 0; i < matrix.m(); ++i) {
    const uint8_t product = Multiply(matrix.at(i, 0), points[k + i] ^ points[0]);
    lines[k + i] = {points[k + i], Divide(product, lines[0].scale)};
  }
  const kernels::Lines all = lines;
  std::vector<uint8_t> entries;
  MakeCauchyEntries(all.subspan(k), all.first(k), entries);
  return std::ranges::equal(entries, matrix.rows()) ? std::optional(std::move(lines))
                                                    : std::nullopt;
}

// A projective map of the points keeps the code. Let one move parity 0 to infinity and parity 1 to
// 0. With x for the data and y for the parities,
//
//   C[0][j] / C[i][j] = slope[i]·(x[j] − y[i]),   slope[1] = 1,
//
// so row 1 gives the x, and two columns give each other y. Another map then moves a point that no
// shard has to infinity.
std::optional<Points> SolvePoints(const ParityMatrix& matrix) {
  const size_t k = matrix.k();
  const auto ratio = [&](size_t i, size_t j) { return Divide(matrix.at(0, j), matrix.at(i, j)); };
  Points points(matrix.shard_count());
  std::bitset<256> taken;
  for (size_t j = 0; j < k; ++j) taken.set(points[j] = ratio(1, j));
  for (size_t i = 1; i < matrix.m(); ++i) {
    if (points[0] == points[1] || ratio(i, 0) == ratio(i, 1)) return std::nullopt;
    const uint8_t slope = Divide(ratio(i, 0) ^ ratio(i, 1), points[0] ^ points[1]);
    taken.set(points[k + i] = points[0] ^ Divide(ratio(i, 0), slope));
  }
  if (taken.count() != points.size() - 1) return std::nullopt;
  uint8_t unused = 0;
  while (taken[unused]) ++unused;
  for (size_t shard = 0; shard < points.size(); ++shard) {
    points[shard] = shard == k ? 0 : Divide(1, points[shard] ^ unused);
  }
  return points;
}

}  // namespace

// With one row or one column, any points fit.
std::optional<CauchyForm> CauchyForm::Of(const ParityMatrix& matrix) {
  if (std::ranges::count(matrix.rows(), 0) > 0) return std::nullopt;
  const size_t k = matrix.k();
  Points points(matrix.shard_count());
  std::iota(points.begin(), points.end(), uint8_t{0});
  if (auto lines = FitScales(matrix, points)) return CauchyForm(k, std::move(*lines), true);
  for (size_t shard = 0; shard < points.size(); ++shard)
    points[shard] = WidePoint(k, matrix.m(), shard);
  if (auto lines = FitScales(matrix, points)) return CauchyForm(k, std::move(*lines), true);
  const std::optional<Points> solved = SolvePoints(matrix);
  auto lines = solved ? FitScales(matrix, *solved) : std::nullopt;
  return lines ? std::optional(CauchyForm(k, std::move(*lines), false)) : std::nullopt;
}

kernels::LineList CauchyForm::LinesOf(std::span<const uint8_t> shards) const {
  return {shards.size(), [&](size_t i) { return lines_[shards[i]]; }};
}

CauchyInverse::CauchyInverse(const CauchyForm& form, std::span<const uint8_t> lost_data,
                             std::span<const uint8_t> used_parity)
    : form_(form), lost_(form.LinesOf(lost_data)), used_(form.LinesOf(used_parity)) {}

// Give each data shard its scale as a weight, and each parity the inverse of its own. The entry for
// a target and a source is then the source's weight over the target's, and over the sum of their
// points. To swap a source for a target multiplies every weight by its distance to the one that
// leaves, and divides it by its distance to the one that comes.
Line CauchyInverse::ColumnOf(uint8_t shard) const {
  const auto [point, scale] = form_.lines()[shard];
  const kernels::Lines lost = lost_;
  const kernels::Lines used = used_;
  size_t weight =
      shard < form_.data().size() ? gf256::kLog[scale] : gf256::kGroupOrder - gf256::kLog[scale];
  weight += lost.size() * gf256::kGroupOrder;
  for (size_t i = 0; i < lost.size(); ++i) {
    weight = weight + gf256::kLog[point ^ lost[i].point] - gf256::kLog[point ^ used[i].point];
  }
  return {point, gf256::PowerOfTwo(weight)};
}

kernels::LineList CauchyInverse::Columns(std::span<const uint8_t> sources) const {
  return {sources.size(), [&](size_t i) { return ColumnOf(sources[i]); }};
}

kernels::LineList CauchyInverse::Rows(std::span<const uint8_t> targets) const {
  return {targets.size(), [&](size_t i) {
            const auto [point, weight] = ColumnOf(targets[i]);
            return Line{point, Divide(1, weight)};
          }};
}

}  // namespace weft::codec
