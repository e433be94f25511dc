// Fields, polynomials and transforms.

#include "tests/codes/code_checks.h"
#include "weft/codes/transform.h"

namespace weft::codes {
namespace {

using testing::HasSubstr;

TEST(Field, GivesTheWorkedValues) {
  const Field bytes(256);
  EXPECT_EQ(bytes.polynomial(), 0x11D);
  EXPECT_EQ(bytes.Multiply(0x15, 0x90), 0x1F);
  EXPECT_EQ(bytes.Multiply(bytes.Add(0x91, 0x46), 0x09), 0x21);
  EXPECT_EQ(bytes.Multiply(0x08, 0x3A), 0xCD);
  EXPECT_EQ(bytes.Power(2, -247), 0x1D);

  const Field sixteen(16, 0x19);
  EXPECT_EQ(sixteen.Powers(2, 15), (Word{1, 2, 4, 8, 9, 11, 15, 7, 14, 5, 10, 13, 3, 6, 12}));
  EXPECT_EQ(sixteen.Multiply(14, 5), 4);
  EXPECT_EQ(sixteen.Inverse(7), 14);

  const Field other(16, 0x13);
  EXPECT_EQ(other.Order(other.Power(2, 6)), 5);
  EXPECT_EQ(other.Conjugates(2), (Word{2, 4, 3, 5}));
}

TEST(Field, ObeysTheAxiomsAtEverySizeAndWithAPolynomialThatIsNotPrimitive) {
  std::vector<Field> fields = {Field(3), Field(251), Field(65521), Field(256, 0x11B)};
  for (uint32_t size = 2; size <= kMaxFieldSize; size *= 2) fields.emplace_back(size);
  for (const Field& field : fields) {
    SCOPED_TRACE(testing::Message() << "seed 1, GF(" << field.size() << ")");
    std::mt19937 random(1);
    EXPECT_EQ(field.Order(field.generator()), field.size() - 1);
    for (int i = 0; i < 200; ++i) {
      const Word word = RandomWord(field, 2, random);
      const Symbol factor = RandomNonZero(field, random);
      ASSERT_EQ(field.Multiply(field.Subtract(word[0], word[1]), factor),
                field.Dot(word, Word{factor, field.Negate(factor)}));
      ASSERT_EQ(field.Divide(field.Multiply(word[0], factor), factor), word[0]);
      ASSERT_EQ(field.Power(factor, field.Order(factor)), 1);
    }
  }
  EXPECT_EQ(Field(65521).Multiply(65520, 65519), 2);
}

TEST(Field, NamesWhatIsWrongWithItsArguments) {
  for (const uint32_t size : {0U, 1U, 6U, 9U}) {
    EXPECT_THAT(Refusal([&] { return Field(size); }), HasSubstr("neither a prime nor a power"));
  }
  EXPECT_THAT(Refusal([] { return Field(131072); }), HasSubstr("past the limit"));
  EXPECT_THAT(Refusal([] { return Field(16, 0x15); }), HasSubstr("reducible: 0x7 divides"));
  EXPECT_THAT(Refusal([] { return Field(16, 0xB); }), HasSubstr("needs degree 4"));
  EXPECT_THAT(Refusal([] { return Field(7, 0xB); }), HasSubstr("takes no polynomial"));
  EXPECT_THAT(Refusal([] { return Field(7).Inverse(0); }), HasSubstr("division by zero"));
}

TEST(Polynomial, MinimalPolynomialsAreTheWorkedOnes) {
  const auto expect = [](const Field& field, const std::vector<std::pair<int, uint64_t>>& cases) {
    for (const auto& [exponent, bits] : cases) {
      EXPECT_EQ(MinimalPolynomial(field, field.Power(2, exponent)),
                Polynomial::FromBits(field, bits))
          << exponent;
    }
  };
  expect(Field(16, 0x13), {{1, 0x13}, {3, 0x1F}, {5, 0x7}, {7, 0x19}});
  expect(Field(32, 0x25), {{1, 0x25}, {3, 0x3D}, {5, 0x37}, {7, 0x2F}, {11, 0x3B}, {15, 0x29}});
}

TEST(Polynomial, DivisionEuclidAndInterpolationKeepTheirIdentities) {
  for (const Field& field : {Field(2), Field(7), Field(256)}) {
    for (uint32_t seed = 0; seed < 50; ++seed) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", GF(" << field.size() << ")");
      std::mt19937 random(seed);
      const Polynomial common = Polynomial::FromRoots(field, RandomWord(field, 3, random));
      const Polynomial a(field, RandomWord(field, random() % 20, random));
      const Polynomial b(field, RandomWord(field, random() % 20, random));
      const Division division = Divide(a, common);
      EXPECT_EQ(division.quotient * common + division.remainder, a);
      EXPECT_LT(division.remainder.degree(), common.degree());

      const Bezout bezout = ExtendedEuclid(a * common, b * common);
      EXPECT_EQ((bezout.a_factor * a + bezout.b_factor * b) * common, bezout.gcd);
      if (bezout.gcd.is_zero()) continue;
      EXPECT_TRUE(Divide(a * common, bezout.gcd).remainder.is_zero());
      EXPECT_TRUE(Divide(b * common, bezout.gcd).remainder.is_zero());

      const Word points = field.Powers(field.generator(), field.size() - 1);
      const Word values = RandomWord(field, points.size(), random);
      EXPECT_EQ(Polynomial::Interpolate(field, points, values).Evaluate(points), values);
    }
  }
}

TEST(Transform, GivesTheWorkedValues) {
  const Field field(7);
  const Word signal = Digits("123456");
  EXPECT_EQ(FourierTransform(field, 3, signal), Digits("036425"));
  EXPECT_EQ(InverseFourierTransform(field, 3, Digits("036425")), signal);
  EXPECT_EQ(CyclicConvolution(field, signal, Digits("121212")), Digits("525252"));
  EXPECT_THAT(Refusal([&] { return FourierTransform(field, 2, signal); }), HasSubstr("order 3"));
}

TEST(Transform, TurnsConvolutionIntoAProduct) {
  const Field field(256);
  const Symbol root = field.Power(2, 5);
  std::mt19937 random(1);
  const Word a = RandomWord(field, 51, random);
  const Word b = RandomWord(field, 51, random);
  Word product = FourierTransform(field, root, a);
  const Word other = FourierTransform(field, root, b);
  for (size_t i = 0; i < product.size(); ++i) product[i] = field.Multiply(product[i], other[i]);
  EXPECT_EQ(InverseFourierTransform(field, root, product), CyclicConvolution(field, a, b));
}

TEST(ShiftRegister, PutsOutTheWorkedSequenceFromWhichItsFeedbackIsFoundAgain) {
  const Field bits(2);
  const Polynomial feedback = Polynomial::FromBits(bits, 0x13);
  ShiftRegister shifter(feedback, Polynomial(bits, {1}));
  EXPECT_EQ(shifter.Sequence(15), Digits("100010011010111"));
  EXPECT_EQ(shifter.state(), Digits("1000"));
  EXPECT_EQ(ShortestRecurrence(bits, shifter.Sequence(8)), feedback);

  const Polynomial ternary(Field(3), {2, 1, 1});
  EXPECT_EQ(ShortestRecurrence(Field(3), ShiftRegister(ternary, ternary.Derivative()).Sequence(4)),
            ternary);
}

}  // namespace
}  // namespace weft::codes
