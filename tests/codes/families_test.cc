#include "weft/codes/families.h"

#include "tests/codes/code_checks.h"
#include "weft/codes/bounds.h"

namespace weft::codes {
namespace {

using testing::HasSubstr;

TEST(Families, ParityAndRepetitionGiveTheWorkedValues) {
  const LinearCode parity = ParityCode(Field(2), 9);
  EXPECT_EQ(parity.Encode(Digits("01101011")), Digits("011010111"));
  EXPECT_TRUE(IsMds(parity));
  EXPECT_EQ(RepetitionCode(Field(5), 3).Encode(Word{4}), Digits("444"));
  EXPECT_TRUE(IsPerfect(RepetitionCode(Field(2), 65535)));
  EXPECT_FALSE(IsPerfect(RepetitionCode(Field(2), 65536)));
}

TEST(Families, HammingCodesHaveTheWorkedSizesAndArePerfect) {
  for (const auto& [length, dimension] : std::vector<std::pair<size_t, size_t>>{
           {3, 1}, {7, 4}, {15, 11}, {31, 26}, {63, 57}, {127, 120}, {65535, 65519}}) {
    const LinearCode code = HammingCode(Field(2), length);
    EXPECT_EQ(code.dimension(), dimension);
    EXPECT_EQ(code.distance(), (Distance{3, true}));
    EXPECT_EQ(code.Extended().distance(), (Distance{4, true}));
    EXPECT_TRUE(IsPerfect(code));
    EXPECT_EQ(SpherePackingBound(code), 4);
    EXPECT_FALSE(IsPerfect(code.Extended()));
  }
  const LinearCode ternary = HammingCode(Field(3), 40);
  EXPECT_TRUE(IsPerfect(LinearCode::FromGenerator(ternary.Generator())));
}

TEST(Families, BchCodesGiveTheWorkedValues) {
  const LinearCode small = BchCode(15, 2, Field(16, 0x13));
  EXPECT_EQ(small.dimension(), 7);
  EXPECT_EQ(small.generator_polynomial(), Polynomial::FromBits(Field(2), 0x1D1));
  EXPECT_EQ(small.Correct(Digits("000001000010000")), Word(15));
  const LinearCode larger = BchCode(31, 2, Field(32, 0x25));
  EXPECT_EQ(larger.dimension(), 21);
  EXPECT_EQ(larger.generator_polynomial(), Polynomial::FromBits(Field(2), 0x769));
  EXPECT_EQ(BchCode(31, 4).distance(), (Distance{11, true}));
}

TEST(Families, TheGolayCodesArePerfectAndDecodedPastTheDesignedDistance) {
  const LinearCode binary = BchCode(23, 2);
  EXPECT_EQ(binary.distance(), (Distance{7, true}));
  EXPECT_TRUE(IsPerfect(binary));
  EXPECT_EQ(binary.Extended().WeightDistribution()[8], 759);
  const LinearCode ternary = CyclicCode(Polynomial(Field(3), {2, 0, 1, 2, 1, 1}), 11);
  EXPECT_EQ(ternary.distance(), (Distance{5, true}));
  EXPECT_TRUE(IsPerfect(ternary));
  for (const LinearCode& code : {binary, binary.Extended(), ternary, ternary.Extended()}) {
    ExpectRoundTripsUpToCapacity(code, 30);
  }
}

TEST(Families, ACyclicCodeSendsTheMessageFirstAndHoldsEveryRotation) {
  const LinearCode code = CyclicCode(Polynomial::FromBits(Field(2), 0xB), 7);
  EXPECT_EQ(code.Encode(Digits("1101")), Digits("1101001"));
  const std::vector<Word> codewords = AllCodewords(code);
  for (Word word : codewords) {
    std::rotate(word.begin(), word.begin() + 1, word.end());
    EXPECT_THAT(codewords, testing::Contains(word));
  }
}

TEST(Families, ReedSolomonCodesGiveTheWorkedValues) {
  const LinearCode code = ReedSolomonCode(Field(5), Digits("01234"), 2);
  EXPECT_EQ(code.distance(), (Distance{4, true}));
  EXPECT_EQ(code.Encode(Word{3, 2}), Digits("30241"));
  EXPECT_EQ(code.Correct(Digits("00201"), std::vector<size_t>{0, 1, 3}), Digits("30241"));
  EXPECT_EQ(code.MessageOf(Digits("30241")), (Word{3, 2}));
  EXPECT_EQ(ReedSolomonCode(Field(5), 4, 3).Generator(), Rows({"1111", "1243", "1414"}, 5));
}

TEST(Families, SmallCodesOfEachDecodeEveryWordExactly) {
  const Field bits(2);
  const Field five(5);
  for (const LinearCode& code :
       {ParityCode(Field(3), 4), RepetitionCode(bits, 6), RepetitionCode(Field(3), 1),
        HammingCode(bits, 7), HammingCode(Field(3), 4), BchCode(15, 1).Shortened(8), BchCode(9, 1),
        CyclicCode(Polynomial::FromBits(bits, 0x1D), 7), CyclicCode(Polynomial(five, {3}), 2),
        ReedSolomonCode(five, 4, 2), ReedSolomonCode(five, Digits("3104"), 1),
        ReedSolomonCode(Field(4), 4, 2), ReedSolomonCode(five, 2, 2),
        ReedSolomonCode(five, 5, 3).Shortened(1), SystematicReedSolomonCode(five, 4, 2),
        SystematicReedSolomonCode(five, 4, 2, {0, 3}),
        SystematicReedSolomonCode(Field(4), 3, 1, {2, 1}).Extended()}) {
    ExpectExactDecodingOfEveryWord(code);
    ExpectExactDecodingOfEveryWord(code.Extended());
    if (code.dimension() < code.length()) ExpectExactDecodingOfEveryWord(code.Dual());
  }
}

TEST(Families, EveryWordOfTheSmallBchCodeDecodesAsItsCosetLeaderSays) {
  const LinearCode code = BchCode(15, 2);
  Word word(code.length());
  do {
    const Word nearest = code.Nearest(word);
    ASSERT_EQ(code.Correct(word),
              Differences(word, nearest) <= 2 ? std::optional(nearest) : std::nullopt);
  } while (NextWord(word, 2));
}

TEST(Families, LargeCodesDecodeAtTheirCapacityAndNotPastIt) {
  const Field& bytes = Field::Bytes();
  for (const LinearCode& code :
       {SystematicReedSolomonCode(bytes, 255, 223), SystematicReedSolomonCode(bytes, 204, 188, {0}),
        SystematicReedSolomonCode(bytes, 255, 1), SystematicReedSolomonCode(Field(929), 400, 360),
        ReedSolomonCode(bytes, 256, 100), ReedSolomonCode(bytes, 200, 150).Shortened(70),
        ReedSolomonCode(Field(65521), 300, 250), ReedSolomonCode(Field(256, 0x11B), 90, 41),
        BchCode(255, 8), BchCode(1023, 30).Shortened(200).Extended(),
        HammingCode(Field(2), 127).Shortened(56).Extended(), HammingCode(Field(16), 273),
        RepetitionCode(Field(7), 1001), ParityCode(Field(7), 5000)}) {
    ExpectRoundTripsUpToCapacity(code, 12);
  }
  ExpectRoundTripsUpToCapacity(SystematicReedSolomonCode(Field(65536), 65535, 65515), 2);
}

TEST(Families, ExtendingAReedSolomonCodeOfFullLengthKeepsItMds) {
  for (const LinearCode& code : {SystematicReedSolomonCode(Field::Bytes(), 255, 223),
                                 ReedSolomonCode(Field(101), 100, 60)}) {
    EXPECT_TRUE(IsMds(code.Extended()));
    ExpectRoundTripsUpToCapacity(code.Extended(), 20);
  }
}

TEST(Families, TheDualOfAReedSolomonCodeIsDecodedAsOne) {
  const LinearCode dual = SystematicReedSolomonCode(Field::Bytes(), 200, 90, {5}).Dual();
  EXPECT_EQ(dual.distance(), (Distance{91, true}));
  ExpectRoundTripsUpToCapacity(dual, 10);
}

TEST(Families, ACodeWithNoAlgebraicDecoderIsSearchedOnlyUpToTheLimit) {
  const LinearCode code = ReedSolomonCode(Field(65536), 24000, 23996).Dual();
  Word word(code.length());
  word[5] = 1;
  EXPECT_EQ(code.Correct(word), Word(code.length()));
  std::mt19937 random(1);
  word = RandomWord(code.field(), code.length(), random);
  EXPECT_THAT(Refusal([&] { return code.Correct(word); }, ErrorCode::kLimit),
              HasSubstr("no algebraic decoder"));
}

TEST(Families, AShortenedCodeHasItsMatricesEvenIfTheLongOneIsPastTheLimit) {
  const LinearCode code = BchCode(65535, 20);
  EXPECT_THAT(Refusal([&] { return code.CheckMatrix(); }, ErrorCode::kLimit), HasSubstr("entries"));
  const LinearCode shortened = code.Shortened(code.dimension() - 3);
  EXPECT_EQ(shortened.distance(), (Distance{LeastWeight(AllCodewords(shortened)), true}));
}

TEST(Families, NameParametersThatMakeNoCode) {
  const Field bits(2);
  const Field five(5);
  EXPECT_THAT(Refusal([&] { return HammingCode(bits, 8); }), HasSubstr("next has length 15"));
  EXPECT_THAT(Refusal([&] { return ParityCode(bits, 1); }), HasSubstr("one message symbol"));
  EXPECT_THAT(Refusal([&] { return RepetitionCode(bits, 0); }), HasSubstr("length of at least 1"));
  EXPECT_THAT(Refusal([&] { return CyclicCode(Polynomial::FromBits(bits, 0xB), 8); }),
              HasSubstr("does not divide x^8 - 1"));
  EXPECT_THAT(Refusal([] { return BchCode(16, 2); }), HasSubstr("must divide 2^r - 1"));
  EXPECT_THAT(Refusal([] { return BchCode(15, 8); }), HasSubstr("at most 7"));
  EXPECT_THAT(Refusal([] { return BchCode(15, 2, Field(32)); }),
              HasSubstr("cannot hold the roots"));
  EXPECT_THAT(Refusal([&] { return ReedSolomonCode(five, Digits("0121"), 2); }),
              HasSubstr("point 1 is repeated"));
  EXPECT_THAT(Refusal([&] { return ReedSolomonCode(five, 6, 2); }), HasSubstr("at most 5"));
  EXPECT_THAT(Refusal([&] { return ReedSolomonCode(five, 3, 4); }), HasSubstr("do not fit"));
  EXPECT_THAT(Refusal([&] { return SystematicReedSolomonCode(five, 5, 2); }),
              HasSubstr("at most 4"));
  EXPECT_THAT(Refusal([&] {
                return SystematicReedSolomonCode(five, 4, 2, {1, 2});
              }),
              HasSubstr("root step of 2"));
}

}  // namespace
}  // namespace weft::codes
