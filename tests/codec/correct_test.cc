#include <fmt/format.h>

#include "tests/codec/stripe.h"

namespace weft::codec_test {
namespace {

class CorrectTest : public StripeTest {
 protected:
  void Spoil(uint8_t& byte) { byte ^= static_cast<uint8_t>(1 + Below(255)); }

  static void ExpectCorrected(const Codec& codec, const Stripe& original, Stripe stripe) {
    Bytes expected(stripe.size());
    for (size_t shard = 0; shard < stripe.size(); ++shard) {
      expected[shard] = stripe.present()[shard] != 0 && stripe[shard] != original.shards()[shard];
    }
    Bytes corrupt(stripe.size(), 9);
    codec.Correct(stripe.pointers(), stripe.present(), corrupt, stripe.length());
    ASSERT_TRUE(stripe.shards() == original.shards());
    ASSERT_EQ(corrupt, expected);
  }

  // Runs of damage, each in other shards, with as many errors as the absent shards leave room for.
  void ExpectRunsCorrected(const Codec& codec, size_t length, size_t longest_run) {
    const Stripe original = RandomStripe(codec, length);
    const auto m = static_cast<size_t>(codec.m());
    const size_t absent = Below(2) == 0 ? 0 : Below(m + 1);
    Stripe stripe = original;
    const std::vector<size_t> order = Shuffled(stripe.size());
    for (size_t i = 0; i < absent; ++i) stripe.Lose(order[i]);
    for (size_t begin = 0, end = 0; begin < length; begin = end + Below(longest_run)) {
      end = std::min(length, begin + 1 + Below(longest_run));
      const std::vector<size_t> victims = Shuffled(stripe.size() - absent);
      for (size_t i = Below(2); i < (m - absent) / 2; ++i) {
        for (size_t at = begin; at < end; ++at) Spoil(stripe[order[absent + victims[i]]][at]);
      }
    }
    SCOPED_TRACE(fmt::format("{}+{}, {} absent", codec.k(), m, absent));
    ExpectCorrected(codec, original, stripe);
  }

  // The error of a call that must write nothing.
  static std::optional<ErrorCode> Refusal(const Codec& codec, const Stripe& damaged) {
    Stripe stripe = damaged;
    Bytes corrupt(stripe.size(), 9);
    const auto code = ErrorOf(
        [&] { codec.Correct(stripe.pointers(), stripe.present(), corrupt, stripe.length()); });
    EXPECT_TRUE(stripe.shards() == damaged.shards());
    EXPECT_EQ(corrupt, Bytes(stripe.size(), 9));
    return code;
  }
};

TEST_F(CorrectTest, FixesErrorsAndErasuresUpToTheBoundWithEveryMatrix) {
  for (const std::string_view matrix : kMatrixNames) {
    SCOPED_TRACE(matrix);
    for (const auto& [k, m] :
         {std::pair{1, 2}, {1, 6}, {4, 1}, {4, 2}, {8, 3}, {2, 7}, {5, 5}, {10, 4}}) {
      const Codec codec(k, m, matrix);
      for (size_t trial = 0; trial < 12; ++trial) {
        ASSERT_NO_FATAL_FAILURE(ExpectRunsCorrected(codec, 1 + Below(300), 1 + 10 * trial));
      }
    }
  }
}

// A search could not find this many errors, so each of these is recognised as Reed-Solomon.
TEST_F(CorrectTest, DecodesLargeCodesAlgebraicallyAlsoFromTheirRows) {
  for (const std::string_view matrix :
       {"default", "cauchy", "backblaze", "zfec", "jerasure", "fast", "wide"}) {
    SCOPED_TRACE(matrix);
    for (const auto& [k, m] : {std::pair{200, 56}, {1, 255}, {30, 20}}) {
      const Codec codec(k, m, Codec(k, m, matrix).parity_rows());
      for (int trial = 0; trial < 2; ++trial) ExpectRunsCorrected(codec, 12, 3);
    }
  }
}

TEST_F(CorrectTest, LeavesACleanStripeAndFixesAnyWhollyWrongShard) {
  const Codec codec(4, 2);
  const Stripe original = RandomStripe(codec, 5000);
  ExpectCorrected(codec, original, original);
  for (size_t shard = 0; shard < 6; ++shard) {
    Stripe stripe = original;
    for (uint8_t& byte : stripe[shard]) Spoil(byte);
    ExpectCorrected(codec, original, stripe);
  }
}

TEST_F(CorrectTest, DoesNotNeedABufferForAnAbsentShard) {
  const Codec codec(4, 3);
  const Stripe original = RandomStripe(codec, 100);
  Stripe stripe = original;
  for (size_t shard = 1; shard < 7; ++shard) Spoil(stripe[shard][10 * shard]);
  std::vector<uint8_t*> pointers = stripe.pointers();
  pointers[0] = nullptr;
  Bytes corrupt(7);
  codec.Correct(pointers, Bytes{0, 1, 1, 1, 1, 1, 1}, corrupt, 100);
  EXPECT_TRUE(stripe.shards() == original.shards());
  EXPECT_EQ(corrupt, (Bytes{0, 1, 1, 1, 1, 1, 1}));
}

// With m odd, one error past the bound is never within the bound of another codeword.
TEST_F(CorrectTest, WritesNothingIfOnlyTheLastPositionIsPastTheBound) {
  for (const std::string_view matrix : kMatrixNames) {
    for (const int m : {1, 3, 5}) {
      const Codec codec(5, m, matrix);
      Stripe stripe = RandomStripe(codec, 200);
      if (m > 1) Spoil(stripe[4][7]);
      const std::vector<size_t> order = Shuffled(stripe.size());
      for (int i = 0; i <= m / 2; ++i) Spoil(stripe[order[static_cast<size_t>(i)]][199]);
      EXPECT_EQ(Refusal(codec, stripe), ErrorCode::kUncorrectable) << matrix << ", m = " << m;
    }
  }
}

TEST_F(CorrectTest, AWeakMatrixFixesOnlyWhatHasOneExplanation) {
  const Codec twins(3, 2, Bytes{1, 1, 1, 2, 2, 3});  // Shards 0 and 1 have the same column.
  const Stripe original = RandomStripe(twins, 50);
  Stripe stripe = original;
  Spoil(stripe[2][5]);
  ExpectCorrected(twins, original, stripe);
  Spoil(stripe[1][9]);
  EXPECT_EQ(Refusal(twins, stripe), ErrorCode::kUncorrectable);

  // Column 2 is the sum of columns 0 and 1, so its errors can pass for errors in both of those.
  const Codec sums(3, 4, Bytes{1, 1, 0, 1, 2, 3, 1, 4, 5, 1, 8, 9});
  const Stripe summed = RandomStripe(sums, 50);
  stripe = summed;
  for (size_t shard = 0; shard < 3; ++shard) Spoil(stripe[shard][shard]);
  ExpectCorrected(sums, summed, stripe);
}

TEST_F(CorrectTest, ASearchPastItsLimitIsRefused) {
  const Codec codec(100, 8, RandomBytes(800));
  Stripe stripe = RandomStripe(codec, 1);
  for (size_t shard = 0; shard < 3; ++shard) Spoil(stripe[shard][0]);
  EXPECT_EQ(Refusal(codec, stripe), ErrorCode::kLimit);
}

}  // namespace
}  // namespace weft::codec_test
