#include "codec/error_locator.h"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>

#include "kernels/gf256.h"
#include "weft/error.h"

namespace weft::codec {
namespace {

// The decoder for a matrix of the form C[i][j] = a[i]·b[j] / (x[j] − y[i]), with distinct points.
// A projective map moves y[0] to infinity and y[1] to 0 and keeps the code. Then
//
//   C[0][j] / C[i][j] = slope[i]·(x[j] − y[i]),   slope[1] = 1,
//
// so row 1 gives the x, and two columns give each other row's slope and y.
std::optional<codes::SyndromeDecoder> RecogniseReedSolomon(const ParityMatrix& matrix) {
  using gf256::Divide;
  using gf256::Multiply;
  const size_t k = matrix.k();
  const size_t m = matrix.m();
  if (m < 2 || std::ranges::count(matrix.rows(), 0) > 0) return std::nullopt;
  const auto ratio = [&](size_t i, size_t j) { return Divide(matrix.at(0, j), matrix.at(i, j)); };

  std::vector<uint8_t> points(k + m);  // By shard.
  std::vector<uint8_t> slopes(m);
  std::bitset<256> taken;
  for (size_t j = 0; j < k; ++j) taken.set(points[j] = ratio(1, j));
  if (taken.count() != k) return std::nullopt;
  for (size_t i = 1; i < m; ++i) {
    // A single column leaves the slopes free: these keep the points apart.
    slopes[i] = k == 1 ? Divide(ratio(i, 0), Multiply(points[0], static_cast<uint8_t>(i)))
                       : Divide(ratio(i, 0) ^ ratio(i, 1), points[0] ^ points[1]);
    if (slopes[i] == 0) return std::nullopt;
    taken.set(points[k + i] = points[0] ^ Divide(ratio(i, 0), slopes[i]));
    for (size_t j = 0; j < k; ++j) {
      if (ratio(i, j) != Multiply(slopes[i], points[j] ^ points[k + i])) return std::nullopt;
    }
  }
  if (taken.count() != k + m - 1) return std::nullopt;

  // Check 0 is the multipliers times Π (x − y[i]), and check i is the same without its own factor.
  std::vector<codes::Locator> locators(points.begin(), points.end());
  codes::Word multipliers(k + m, 1);
  locators[k] = codes::kInfinity;
  for (size_t shard = 0; shard < k + m; ++shard) {
    if (shard == k) continue;
    uint8_t multiplier = shard < k ? matrix.at(0, shard) : slopes[shard - k];
    for (size_t other = k + 1; other < k + m; ++other) {
      if (other != shard) multiplier = Divide(multiplier, points[shard] ^ points[other]);
    }
    multipliers[shard] = multiplier;
  }
  return codes::SyndromeDecoder(codes::Field::Bytes(), locators, std::move(multipliers), m);
}

}  // namespace

ErrorLocator::ErrorLocator(const ParityMatrix& matrix)
    : checks_(matrix.CheckMatrix()),
      decoder_(RecogniseReedSolomon(matrix)),
      is_mds_(matrix.is_named() || decoder_) {}

std::optional<ErrorLocator::Errors> ErrorLocator::Locate(const codes::Word& word,
                                                         std::span<const size_t> absent) const {
  return decoder_ ? decoder_->Decode(decoder_->Syndromes(word), absent) : Search(word, absent);
}

std::optional<ErrorLocator::Errors> ErrorLocator::Search(const codes::Word& word,
                                                         std::span<const size_t> absent) const {
  const codes::Word syndromes = checks_ * word;
  std::vector<size_t> present;
  for (size_t shard = 0; shard < word.size(); ++shard) {
    if (std::ranges::count(absent, shard) == 0) present.push_back(shard);
  }

  size_t sets = 1;
  for (size_t count = 0; 2 * count + absent.size() <= checks_.rows(); ++count) {
    if (count > 0) sets = sets * (present.size() + 1 - count) / count;
    if (sets > kMaxSearchedSets) {
      throw Error(ErrorCode::kLimit,
                  fmt::format("this matrix is not a Reed-Solomon code, and a search for {} wrong "
                              "shards among {} is past the limit of {} sets",
                              count, present.size(), kMaxSearchedSets));
    }
    std::optional<Errors> found;
    std::vector<uint8_t> chosen(present.size());
    std::fill_n(chosen.begin(), count, 1);
    do {
      std::vector<size_t> shards(absent.begin(), absent.end());
      for (size_t i = 0; i < present.size(); ++i) {
        if (chosen[i] != 0) shards.push_back(present[i]);
      }
      const std::optional<codes::Word> values = checks_.SelectColumns(shards).Solve(syndromes);
      if (!values) continue;
      if (found) return std::nullopt;  // Two codewords are equally near.
      found.emplace();
      for (size_t i = 0; i < shards.size(); ++i) {
        if ((*values)[i] != 0) found->push_back({shards[i], (*values)[i]});
      }
      if (is_mds_) return found;
    } while (std::prev_permutation(chosen.begin(), chosen.end()));
    if (found) return found;
  }
  return std::nullopt;
}

}  // namespace weft::codec
