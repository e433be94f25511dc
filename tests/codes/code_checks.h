// Ways to write down codes, and to check one against brute force.
#pragma once

#include <gmock/gmock.h>

#include <string_view>

#include "tests/codes/random_words.h"
#include "weft/codes/linear_code.h"
#include "weft/error.h"

namespace weft::codes {

inline Word Digits(std::string_view text) {
  Word word;
  for (const char digit : text) word.push_back(static_cast<Symbol>(digit - '0'));
  return word;
}

inline Matrix Rows(std::initializer_list<std::string_view> rows, uint32_t field_size = 2) {
  std::vector<Word> words;
  for (const std::string_view row : rows) words.push_back(Digits(row));
  return {Field(field_size), words};
}

// The message of the error that `action` throws, or nothing if it throws none with that code.
template <typename Action>
std::string Refusal(Action action, ErrorCode code = ErrorCode::kInvalidArgument) {
  try {
    action();
  } catch (const Error& error) {
    if (error.code() == code) return error.what();
  }
  return "";
}

inline size_t Differences(const Word& a, const Word& b) {
  size_t count = 0;
  for (size_t i = 0; i < a.size(); ++i) count += a[i] != b[i] ? 1U : 0U;
  return count;
}

// Also checks that every view of the code agrees on each of them.
inline std::vector<Word> AllCodewords(const LinearCode& code) {
  const Matrix generator = code.Generator();
  const Matrix systematic = code.SystematicGenerator();
  const Matrix check = code.CheckMatrix();
  std::vector<Word> codewords;
  Word message(code.dimension());
  do {
    const Word& codeword = codewords.emplace_back(code.Encode(message));
    EXPECT_EQ(codeword, generator.CombineRows(message));
    EXPECT_EQ(code.MessageOf(codeword), message);
    EXPECT_EQ(check * codeword, Word(check.rows()));
    EXPECT_EQ(code.EncodeSystematic(message), systematic.CombineRows(message));
  } while (NextWord(message, code.field().size()) && !testing::Test::HasFailure());
  return codewords;
}

inline size_t LeastWeight(const std::vector<Word>& codewords) {
  size_t least = codewords.front().size();
  for (size_t i = 1; i < codewords.size(); ++i) {
    least = std::min(least, Differences(codewords[i], codewords.front()));
  }
  return least;
}

// 2e + s, between a codeword and a word whose erased symbols are `mark`.
inline size_t DamageCost(const Word& codeword, const Word& marked, Symbol mark) {
  size_t cost = 0;
  for (size_t i = 0; i < marked.size(); ++i) {
    cost += marked[i] == mark ? 1U : marked[i] != codeword[i] ? 2U : 0U;
  }
  return cost;
}

// Every word, with every set of erasures, against a search through all the codewords.
inline void ExpectExactDecodingOfEveryWord(const LinearCode& code) {
  SCOPED_TRACE(testing::Message() << "[" << code.length() << ", " << code.dimension()
                                  << "] over GF(" << code.field().size() << ")");
  const std::vector<Word> codewords = AllCodewords(code);
  const size_t distance = LeastWeight(codewords);
  ASSERT_EQ(code.distance(), (Distance{distance, true}));
  const auto mark = static_cast<Symbol>(code.field().size());
  Word marked(code.length());
  do {
    Word word = marked;
    std::vector<size_t> erasures;
    for (size_t i = 0; i < word.size(); ++i) {
      if (word[i] != mark) continue;
      erasures.push_back(i);
      word[i] = static_cast<Symbol>(i % mark);
    }
    std::optional<Word> expected;
    for (const Word& codeword : codewords) {
      if (DamageCost(codeword, marked, mark) < distance) expected = codeword;
    }
    ASSERT_EQ(code.Correct(word, erasures), expected) << testing::PrintToString(marked);
  } while (NextWord(marked, mark + 1U));
}

// Seeded mixes of errors and erasures: at 2e + s = d − 1 the word comes back, and at d and d + 1 it
// never does, nor does anything but a codeword within reach.
inline void ExpectRoundTripsUpToCapacity(const LinearCode& code, uint32_t seeds) {
  const Field& field = code.field();
  const size_t distance = code.distance().value;
  for (uint32_t seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", [" << code.length() << ", "
                                    << code.dimension() << "] over GF(" << field.size() << ")");
    std::mt19937 random(seed);
    const Word message = RandomWord(field, code.dimension(), random);
    const Word sent = code.Encode(message);
    ASSERT_EQ(code.MessageOf(sent), message);
    for (const size_t cost : {distance - 1, distance, distance + 1}) {
      const size_t errors = seed % 2 == 0 ? cost / 2 : random() % (cost / 2 + 1);
      if (cost - errors > sent.size()) continue;
      std::vector<size_t> positions = RandomPositions(sent.size(), cost - errors, random);
      Word word = sent;
      for (const size_t i : positions) word[i] = field.Add(word[i], RandomNonZero(field, random));
      positions.resize(cost - 2 * errors);
      const std::optional<Word> decoded = code.Correct(word, positions);
      ASSERT_EQ(decoded == sent, cost < distance) << "2e + s = " << cost;
      if (!decoded) continue;
      ASSERT_THAT(code.Syndrome(*decoded), testing::Each(0));
      for (const size_t i : positions) word[i] = (*decoded)[i];
      ASSERT_LT(2 * Differences(word, *decoded) + positions.size(), distance);
    }
  }
}

}  // namespace weft::codes
