#include "codec/error_locator.h"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/gf256.h"
#include "weft/error.h"

namespace weft::codec {
namespace {

// Check i is the multipliers times the product of (x − y) over the points y of the other parities.
codes::SyndromeDecoder DecoderOf(const CauchyForm& form) {
  std::vector<codes::Locator> locators;
  codes::Word multipliers;
  for (const auto [point, scale] : form.lines()) {
    const uint8_t weight = locators.size() < form.data().size() ? scale : gf256::Divide(1, scale);
    multipliers.push_back(
        gf256::Divide(weight, gf256::kExp[kernels::LogOfDistances(point, form.parity())]));
    locators.push_back(point);
  }
  return {codes::Field::Bytes(), locators, std::move(multipliers), form.parity().size()};
}

}  // namespace

ErrorLocator::ErrorLocator(const ParityMatrix& matrix, const std::optional<CauchyForm>& form)
    : checks_(matrix.CheckMatrix()),
      decoder_(form ? std::optional(DecoderOf(*form)) : std::nullopt),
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
