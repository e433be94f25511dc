#include <thread>

#include "tests/codes/code_checks.h"
#include "weft/codes/bounds.h"
#include "weft/codes/coset_table.h"
#include "weft/codes/families.h"

namespace weft::codes {
namespace {

using testing::HasSubstr;

LinearCode RandomCode(const Field& field, size_t length, size_t dimension, std::mt19937& random) {
  while (true) {
    const Matrix generator = RandomMatrix(field, dimension, length, random);
    if (generator.Rank() == dimension) return LinearCode::FromGenerator(generator);
  }
}

TEST(LinearCode, AGeneratorThatIsNotSystematicGivesTheWorkedValues) {
  const LinearCode code = LinearCode::FromGenerator(Rows({"1110100", "0111011", "0011100"}));
  EXPECT_EQ(code.distance(), (Distance{3, true}));
  EXPECT_EQ(code.Correct(Digits("0000101"), std::vector<size_t>{1, 5}), Digits("0100111"));
  EXPECT_EQ(code.Correct(Digits("0000111")), Digits("0100111"));
  EXPECT_EQ(code.MessageOf(Digits("0100111")), Digits("011"));
  EXPECT_EQ(code.SystematicGenerator(), Rows({"1001111", "0100111", "0011100"}));
  EXPECT_EQ(code.Syndrome(Digits("1010111")), Digits("0100"));
}

TEST(LinearCode, AHammingGeneratorGivesTheWorkedValues) {
  const LinearCode code =
      LinearCode::FromGenerator(Rows({"1000101", "0100110", "0010111", "0001011"}));
  EXPECT_TRUE(IsPerfect(code));
  EXPECT_EQ(code.Encode(Digits("0110")), Digits("0110001"));
  EXPECT_EQ(code.Syndrome(Digits("0111001")), Digits("011"));
  EXPECT_EQ(code.Correct(Digits("0111001")), Digits("0110001"));
  EXPECT_EQ(code.WeightDistribution(), (std::vector<uint64_t>{1, 0, 0, 7, 7, 0, 0, 1}));
  EXPECT_EQ(code.Dual().WeightDistribution(), (std::vector<uint64_t>{1, 0, 0, 0, 7, 0, 0, 0}));
}

TEST(LinearCode, ACheckMatrixGivesTheWorkedValuesAndMayHaveRedundantRows) {
  const LinearCode code = LinearCode::FromCheck(Rows({"110100", "101010", "011001"}));
  EXPECT_EQ(code.Syndrome(Digits("100011")), Digits("101"));
  EXPECT_EQ(code.Correct(Digits("100011")), Digits("110011"));
  EXPECT_EQ(code.MessageOf(Digits("110011")), Digits("110"));
  const Matrix redundant = Rows({"110100", "011110", "101010", "011001"});
  EXPECT_EQ(LinearCode::FromCheck(redundant).Generator(), code.Generator());
  EXPECT_EQ(CosetTable(redundant).Leader(Digits("1101")), Digits("010000"));
  EXPECT_EQ(CosetTable(redundant).Leader(Digits("1000")), std::nullopt);
}

TEST(LinearCode, DistanceTwoDetectsAnErrorAndDoesNotCorrectIt) {
  const LinearCode code = LinearCode::FromGenerator(Rows({"1011", "0101"}));
  EXPECT_EQ(code.distance(), (Distance{2, true}));
  EXPECT_EQ(SingletonBound(code), 3);
  EXPECT_FALSE(IsMds(code));
  EXPECT_FALSE(IsPerfect(code));
  EXPECT_NE(code.Syndrome(Digits("1100")), Digits("00"));
  EXPECT_EQ(code.Correct(Digits("1100")), std::nullopt);
}

TEST(LinearCode, SmallRandomCodesAndThoseMadeFromThemDecodeEveryWordExactly) {
  for (uint32_t seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    std::mt19937 random(seed);
    const Field field(2 + seed % 4);
    const size_t length = field.size() == 2 ? 7 : field.size() == 3 ? 5 : 4;
    const LinearCode code = RandomCode(field, length, 1 + random() % (length - 1), random);
    ExpectExactDecodingOfEveryWord(code);
    ExpectExactDecodingOfEveryWord(code.Dual());
    ExpectExactDecodingOfEveryWord(code.Shortened(code.dimension() / 2).Extended());
    EXPECT_EQ(code.Generator() * code.Dual().Generator().Transposed(),
              Matrix(field, code.dimension(), length - code.dimension()));
    EXPECT_EQ(LinearCode::FromCheck(code.CheckMatrix()).Generator(), code.SystematicGenerator());
  }
}

TEST(LinearCode, TheSearchesAgreeWithBruteForceAtEveryRate) {
  struct Shape {
    uint32_t field_size;
    size_t length;
    size_t dimension;
  };
  for (const auto [field_size, length, dimension] :
       {Shape{2, 40, 6}, {2, 24, 10}, {3, 16, 6}, {7, 9, 4}, {16, 7, 3}, {61, 5, 2}}) {
    for (uint32_t seed = 0; seed < 4; ++seed) {
      SCOPED_TRACE(testing::Message() << "code seed " << seed << ", length " << length);
      std::mt19937 random(seed);
      const LinearCode code = RandomCode(Field(field_size), length, dimension, random);
      ASSERT_EQ(code.distance(), (Distance{LeastWeight(AllCodewords(code)), true}));
      ExpectRoundTripsUpToCapacity(code, 10);
    }
  }
}

// Over so large a field, the planted codeword and its multiples are the only light ones.
TEST(LinearCode, TheSearchFindsALoneLightCodewordWhereverItIs) {
  const Field field(65521);
  std::mt19937 random(1);
  Word support(12);
  while (NextWord(support, 2)) {
    const size_t weight = Differences(support, Word(12));
    if (weight > 5) continue;
    Matrix generator = RandomMatrix(field, 7, 12, random);
    for (size_t i = 0; i < support.size(); ++i) generator(0, i) *= support[i];
    ASSERT_EQ(LinearCode::FromGenerator(generator).distance(), (Distance{weight, true}))
        << "seed 1, " << testing::PrintToString(support);
  }
}

TEST(LinearCode, NearestGivesACodewordThatNoOtherIsNearerThan) {
  std::mt19937 random(1);
  for (const uint32_t field_size : {2U, 3U, 4U}) {
    const LinearCode code = RandomCode(Field(field_size), 6, 2, random);
    const std::vector<Word> codewords = AllCodewords(code);
    Word word(code.length());
    do {
      const Word nearest = code.Nearest(word);
      ASSERT_THAT(codewords, testing::Contains(nearest));
      ASSERT_EQ(code.Syndrome(word), code.CheckMatrix() * word);
      for (const Word& other : codewords) {
        ASSERT_LE(Differences(word, nearest), Differences(word, other));
      }
    } while (NextWord(word, field_size));
  }
}

TEST(LinearCode, FillsErasuresPastTheDistanceOnlyWhereOneCodewordFits) {
  const LinearCode code = HammingCode(Field(2), 7);
  const Word sent = code.Encode(Digits("1011"));
  size_t filled = 0;
  Word is_erased(code.length());
  while (NextWord(is_erased, 2)) {
    std::vector<size_t> erasures;
    Word word = sent;
    for (size_t i = 0; i < word.size(); ++i) {
      if (is_erased[i] != 0) erasures.push_back(i);
      word[i] ^= is_erased[i];
    }
    const std::optional<Word> result = code.FillErasures(word, erasures);
    EXPECT_EQ(result.value_or(sent), sent);
    filled += result ? 1U : 0U;
  }
  // All single and double erasures, and the triples that are not one of the 7 lightest codewords.
  EXPECT_EQ(filled, 7 + 21 + 35 - 7);
}

TEST(LinearCode, PastItsLimitsItGivesABoundOrRefuses) {
  std::mt19937 random(1);
  const LinearCode code = RandomCode(Field(2), 400, 200, random);
  const Distance distance = code.distance();
  EXPECT_FALSE(distance.is_exact);
  EXPECT_GE(distance.value, 4);
  ExpectRoundTripsUpToCapacity(code, 1);
  EXPECT_THAT(Refusal([&] { return code.Nearest(Word(400)); }, ErrorCode::kLimit),
              HasSubstr("2^200 cosets"));
  EXPECT_THAT(Refusal([&] { return code.WeightDistribution(); }, ErrorCode::kLimit),
              HasSubstr("2^200 codewords"));
  EXPECT_THAT(Refusal([] { return ParityCode(Field(2), 65537); }, ErrorCode::kLimit),
              HasSubstr("limit of 65536"));
}

TEST(LinearCode, NamesBadMatricesAndWords) {
  EXPECT_THAT(Refusal([] {
                return LinearCode::FromGenerator(Rows({"110", "011", "101"}));
              }),
              HasSubstr("3 rows have rank 2"));
  EXPECT_THAT(Refusal([] {
                return LinearCode::FromCheck(Rows({"10", "01"}));
              }),
              HasSubstr("only the zero word"));
  const LinearCode code = HammingCode(Field(2), 7);
  EXPECT_THAT(Refusal([&] { return code.Encode(Word(5)); }), HasSubstr("5 symbols instead of 4"));
  EXPECT_THAT(Refusal([&] { return code.Correct(Digits("0000002")); }), HasSubstr("outside GF(2)"));
  for (const std::vector<size_t>& erasures : {std::vector<size_t>{7}, {1, 1}}) {
    EXPECT_THAT(Refusal([&] { return code.Correct(Word(7), erasures); }), HasSubstr("distinct"));
  }
  EXPECT_THAT(Refusal([&] { return code.Shortened(4); }), HasSubstr("leaves none"));
}

TEST(LinearCode, ThreadsMayShareOneFromItsFirstUse) {
  const LinearCode code = CyclicCode(Polynomial::FromBits(Field(2), 0xC75), 23);
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] { ExpectRoundTripsUpToCapacity(code, 4); });
  }
}

}  // namespace
}  // namespace weft::codes
