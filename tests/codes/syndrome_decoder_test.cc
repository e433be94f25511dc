#include "weft/codes/syndrome_decoder.h"

#include <gtest/gtest.h>

#include <map>

#include "tests/codes/random_words.h"
#include "weft/error.h"

namespace weft::codes {
namespace {

std::vector<SymbolError> ErrorsOf(const Word& pattern) {
  std::vector<SymbolError> errors;
  for (size_t position = 0; position < pattern.size(); ++position) {
    if (pattern[position] != 0) errors.push_back({position, pattern[position]});
  }
  return errors;
}

// Locators drawn from the whole projective line.
SyndromeDecoder RandomDecoder(const Field& field, size_t length, size_t checks,
                              std::mt19937& random) {
  std::vector<Locator> locators;
  Word multipliers;
  for (const size_t point : RandomPositions(field.size() + 1, length, random)) {
    locators.push_back(point == field.size() ? kInfinity : static_cast<Locator>(point));
    multipliers.push_back(RandomNonZero(field, random));
  }
  return {field, locators, multipliers, checks};
}

void ExpectExactlyThePatternsInReach(const SyndromeDecoder& decoder, const Word& is_erased) {
  std::vector<size_t> erasures;
  for (const SymbolError& mark : ErrorsOf(is_erased)) erasures.push_back(mark.position);
  const Matrix check = decoder.CheckMatrix();
  std::map<Word, std::optional<std::vector<SymbolError>>> expected;
  Word pattern(decoder.length());
  do {
    size_t cost = erasures.size();
    for (size_t j = 0; j < pattern.size(); ++j) cost += pattern[j] != 0 && !is_erased[j] ? 2U : 0U;
    auto& errors = expected[check * pattern];
    if (cost <= decoder.checks()) errors = ErrorsOf(pattern);
  } while (NextWord(pattern, decoder.field().size()));
  for (const auto& [syndromes, errors] : expected) {
    ASSERT_EQ(decoder.Decode(syndromes, erasures), errors);
  }
}

TEST(SyndromeDecoder, DecodesEverySyndromeInReachAndNoOtherWithZeroAndInfinityAsLocators) {
  std::mt19937 random(1);
  for (const uint32_t size : {3U, 4U, 5U}) {
    const size_t length = size + 1;
    for (size_t checks = 0; checks < length; ++checks) {
      SCOPED_TRACE(testing::Message() << "seed 1, GF(" << size << "), checks " << checks);
      const SyndromeDecoder decoder = RandomDecoder(Field(size), length, checks, random);
      Word is_erased(length);
      do {
        ExpectExactlyThePatternsInReach(decoder, is_erased);
      } while (NextWord(is_erased, 2));
    }
  }
}

TEST(SyndromeDecoder, FindsRandomErrorsAndErasuresAtCapacity) {
  for (const Field& field : {Field::Bytes(), Field(256, 0x11B), Field(251), Field(1024)}) {
    for (uint32_t seed = 0; seed < 100; ++seed) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", GF(" << field.size() << ")");
      std::mt19937 random(seed);
      const size_t length = field.size() + 1 - random() % 3;
      const size_t checks = 1 + random() % 80;
      const SyndromeDecoder decoder = RandomDecoder(field, length, checks, random);
      const size_t error_count = random() % (checks / 2 + 1);
      std::vector<size_t> positions = RandomPositions(length, checks - error_count, random);
      Word pattern(length);
      for (const size_t position : positions) pattern[position] = RandomNonZero(field, random);
      positions.resize(checks - 2 * error_count);
      ASSERT_EQ(decoder.Syndromes(pattern), decoder.CheckMatrix() * pattern);
      ASSERT_EQ(decoder.Decode(decoder.Syndromes(pattern), positions), ErrorsOf(pattern));
    }
  }
}

TEST(SyndromeDecoder, RefusesRepeatedLocatorsZeroMultipliersAndStrayErasures) {
  const Field field(5);
  const std::vector<Locator> locators = {0, 1, kInfinity};
  EXPECT_THROW(SyndromeDecoder(field, std::vector<Locator>{1, 2, 1}, {1, 1, 1}, 2), Error);
  EXPECT_THROW(SyndromeDecoder(field, std::vector<Locator>{1, 2, 5}, {1, 1, 1}, 2), Error);
  EXPECT_THROW(SyndromeDecoder(field, locators, {1, 0, 1}, 2), Error);
  const SyndromeDecoder decoder(field, locators, {1, 1, 1}, 2);
  EXPECT_THROW(decoder.Decode(Word{0, 0}, std::vector<size_t>{3}), Error);
  EXPECT_THROW(decoder.Decode(Word{0, 0}, std::vector<size_t>{1, 1}), Error);
  EXPECT_THROW(decoder.Decode(Word{0}), Error);
}

}  // namespace
}  // namespace weft::codes
