#include "weft/codec.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <malloc.h>

#include <array>
#include <bit>
#include <climits>
#include <thread>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "codec/hash.h"
#include "codec/recipe.h"
#include "tests/codec/stripe.h"
#include "weft/kernels.h"

namespace weft::codec_test {
namespace {

class CodecTest : public StripeTest {
 protected:
  static bool Recovers(const Codec& codec, const Stripe& original, std::span<const size_t> lost) {
    Stripe stripe = original;
    for (const size_t shard : lost) stripe.Lose(shard);
    codec.Reconstruct(stripe.pointers(), stripe.present(), stripe.length());
    return stripe.shards() == original.shards();
  }

  void ExpectEveryLossRecovered(const Codec& codec) {
    const Stripe original = RandomStripe(codec, 5);
    for (unsigned pattern = 0; pattern < 1U << original.size(); ++pattern) {
      if (std::popcount(pattern) > codec.m()) continue;
      std::vector<size_t> lost;
      for (size_t shard = 0; shard < original.size(); ++shard) {
        if ((pattern >> shard & 1) != 0) lost.push_back(shard);
      }
      ASSERT_TRUE(Recovers(codec, original, lost))
          << fmt::format("{}+{} without {}", codec.k(), codec.m(), fmt::join(lost, ","));
    }
  }
};

TEST_F(CodecTest, RecoversEveryLossOfEveryCodeUpToTwelveShards) {
  for (int k = 1; k < 12; ++k) {
    for (int m = 1; k + m <= 12; ++m) {
      ExpectEveryLossRecovered(Codec(k, m));
      ExpectEveryLossRecovered(Codec(k, m, "fast"));
      ExpectEveryLossRecovered(Codec(k, m, "wide"));
    }
  }
}

TEST_F(CodecTest, RecoversEveryLossWithEachPeersMatrix) {
  for (const std::string_view matrix : kMatrixNames) {
    SCOPED_TRACE(matrix);
    for (const auto& [k, m] : {std::pair{1, 3}, {4, 2}, {5, 5}, {3, 7}, {8, 4}}) {
      ExpectEveryLossRecovered(Codec(k, m, matrix));
    }
  }
}

// Long enough for the kernels' widest steps, which the shards of the tests above are not.
TEST_F(CodecTest, EveryCallGivesTheSameBytesOnEveryKernel) {
  for (int trial = 0; trial < 90; ++trial) {
    const std::string_view matrix = std::array{"fast", "default", "cauchy"}[Below(3)];
    const int k = 1 + static_cast<int>(Below(trial % 3 == 0 ? 45 : 20));
    const int m = 1 + static_cast<int>(Below(trial % 2 == 0 ? 10 : 4));
    const size_t length = 256 + Below(300);
    const Bytes data = RandomBytes(static_cast<size_t>(k) * length);
    const Stripe original(Codec(k, m, matrix, "scalar"), data);
    for (const std::string_view kernel : AvailableKernels()) {
      SCOPED_TRACE(fmt::format("{} {}+{} on {}, {} bytes", matrix, k, m, kernel, length));
      const Codec codec(k, m, matrix, kernel);
      Stripe stripe(codec, data);
      ASSERT_TRUE(stripe.shards() == original.shards());
      std::vector<size_t> lost = Shuffled(Below(2) == 0 ? stripe.size() : data.size() / length);
      lost.resize(std::min(lost.size(), 1 + Below(static_cast<size_t>(m))));
      ASSERT_TRUE(Recovers(codec, original, lost)) << fmt::format("{}", fmt::join(lost, ","));

      const std::vector<uint8_t*> all = stripe.pointers();
      const size_t changed = Below(static_cast<size_t>(k));
      const Bytes fresh = RandomBytes(length);
      codec.Update(static_cast<int>(changed), all[changed], fresh.data(),
                   std::span(all).last(static_cast<size_t>(m)), length);
      ASSERT_FALSE(codec.Verify(all, length));
      std::ranges::copy(fresh, all[changed]);
      ASSERT_TRUE(codec.Verify(all, length));
    }
  }
}

TEST_F(CodecTest, WorksAtTheLimitsOfKAndM) {
  for (const auto& [k, m] : {std::pair{255, 1}, {1, 255}, {128, 128}, {200, 56}, {1, 1}, {2, 9}}) {
    const Codec codec(k, m);
    const Stripe original = RandomStripe(codec, 131);
    std::vector<size_t> lost = Shuffled(original.size());
    lost.resize(static_cast<size_t>(m));
    EXPECT_TRUE(Recovers(codec, original, lost)) << k << "+" << m;
    std::iota(lost.begin(), lost.end(), 0);
    EXPECT_TRUE(Recovers(codec, original, lost)) << k << "+" << m << ", data first";
    std::iota(lost.begin(), lost.end(), k);
    EXPECT_TRUE(Recovers(codec, original, lost)) << k << "+" << m << ", parity only";
  }
}

TEST_F(CodecTest, RefusesImpossibleCodes) {
  for (const auto& shape : {std::pair{0, 2},
                            {4, 0},
                            {-1, 2},
                            {4, -1},
                            {255, 2},
                            {1, 256},
                            {INT_MAX, INT_MAX},
                            {INT_MIN, 1}}) {
    EXPECT_EQ(ErrorOf([&] { Codec(shape.first, shape.second); }), ErrorCode::kInvalidArgument);
  }
  EXPECT_EQ(ErrorOf([] { Codec(4, 2, "Cauchy"); }), ErrorCode::kInvalidArgument);
  EXPECT_EQ(ErrorOf([] { Codec(4, 2, Bytes(7)); }), ErrorCode::kInvalidArgument);
  EXPECT_EQ(ErrorOf([] { Codec(4, 2, "default", "mmx"); }), ErrorCode::kUnsupported);
}

TEST_F(CodecTest, RefusesSpansOfTheWrongSize) {
  const Codec codec(4, 2);
  Stripe stripe = RandomStripe(codec, 8);
  const std::vector<uint8_t*> pointers = stripe.pointers();
  const std::span all(pointers);
  Bytes five_flags(5, 1);
  std::vector<uint64_t> five_hashes(5);
  constexpr ErrorCode kInvalid = ErrorCode::kInvalidArgument;
  EXPECT_EQ(ErrorOf([&] { codec.Encode(all.first(3), all.last(2), 8); }), kInvalid);
  EXPECT_EQ(ErrorOf([&] { codec.Encode(all.first(4), all.last(1), 8); }), kInvalid);
  EXPECT_EQ(ErrorOf([&] { codec.EncodeAndHash(all.first(4), all.last(2), 8, five_hashes); }),
            kInvalid);
  EXPECT_EQ(ErrorOf([&] { codec.Verify(all.first(5), 8); }), kInvalid);
  EXPECT_EQ(ErrorOf([&] { codec.Reconstruct(all, five_flags, 8); }), kInvalid);
  EXPECT_EQ(ErrorOf([&] { codec.Correct(all, stripe.present(), five_flags, 8); }), kInvalid);
}

TEST_F(CodecTest, FillsOnlyTheShardsAskedFor) {
  const Codec codec(5, 3);
  Stripe original = RandomStripe(codec, 100);
  Stripe stripe = original;
  for (const size_t shard : {0U, 3U, 6U}) stripe.Lose(shard);
  std::vector<uint8_t*> pointers = stripe.pointers();
  pointers[0] = pointers[3] = nullptr;
  codec.Reconstruct(pointers, stripe.present(), 100);
  EXPECT_EQ(stripe[6], original[6]);

  // The same loss with other wishes must not get the first one's cached recipe.
  pointers[3] = stripe[3].data();
  codec.Reconstruct(pointers, stripe.present(), 100);
  EXPECT_EQ(stripe[3], original[3]);
}

TEST_F(CodecTest, AMatrixThatIsNotMdsRecoversWhatItCanAndSaysWhatItCannot) {
  // Two local groups and one global parity.
  const Codec codec(4, 3, Bytes{1, 1, 0, 0, 0, 0, 1, 1, 1, 2, 3, 4});
  const Stripe original = RandomStripe(codec, 40);
  EXPECT_TRUE(Recovers(codec, original, std::vector<size_t>{2}));
  EXPECT_TRUE(Recovers(codec, original, std::vector<size_t>{2, 3}));
  EXPECT_TRUE(Recovers(codec, original, std::vector<size_t>{0, 1, 2}));
  EXPECT_EQ(ErrorOf([&] {
              Recovers(codec, original, std::vector<size_t>{0, 1, 6});
            }),
            ErrorCode::kTooFewShards);
}

TEST_F(CodecTest, VerifySeesAnySingleWrongByte) {
  for (const auto& [k, m] : {std::pair{4, 2}, {3, 11}, {40, 3}}) {
    const Codec codec(k, m);
    Stripe stripe = RandomStripe(codec, 333);
    EXPECT_TRUE(codec.Verify(stripe.pointers(), 333));
    for (size_t position = 0; position < 333; ++position) {
      uint8_t& byte = stripe[position % stripe.size()][position];
      byte ^= 0x10;
      ASSERT_FALSE(codec.Verify(stripe.pointers(), 333)) << k << "+" << m << " at " << position;
      byte ^= 0x10;
    }
  }
}

TEST_F(CodecTest, UpdateGivesTheParityOfTheNewData) {
  for (const auto& [k, m] : {std::pair{1, 1}, {4, 2}, {10, 20}}) {
    const Codec codec(k, m);
    Stripe stripe = RandomStripe(codec, 1001);
    for (int index = 0; index < k; ++index) {
      Bytes& shard = stripe[static_cast<size_t>(index)];
      const Bytes old_data = std::exchange(shard, RandomBytes(1001));
      const std::vector<uint8_t*> all = stripe.pointers();
      codec.Update(index, old_data.data(), shard.data(),
                   std::span(all).last(static_cast<size_t>(m)), 1001);
      ASSERT_TRUE(codec.Verify(all, 1001)) << k << "+" << m << ", shard " << index;
    }
  }
}

TEST_F(CodecTest, EncodeAndHashGivesEncodesParityAndPlainXxh3) {
  for (const std::string_view kernel : AvailableKernels()) {
    for (const auto& [k, m] : {std::pair<size_t, size_t>{4, 2}, {5, 1}, {3, 6}, {2, 9}, {33, 2}}) {
      const Codec codec(static_cast<int>(k), static_cast<int>(m), "default", kernel);
      for (const size_t length : {1U, 240U, 241U, 1024U, 1025U, 2048U, 4096U, 5000U, 16384U}) {
        const Stripe expected = RandomStripe(codec, length);
        Stripe stripe = expected;
        for (size_t shard = k; shard < k + m; ++shard) stripe.Lose(shard);
        const std::vector<uint8_t*> all = stripe.pointers();
        std::vector<uint64_t> hashes(k + m);
        codec.EncodeAndHash(std::span(all).first(k), std::span(all).last(m), length, hashes);
        SCOPED_TRACE(fmt::format("{}, {}+{}, {} bytes", kernel, k, m, length));
        ASSERT_TRUE(stripe.shards() == expected.shards());
        for (size_t shard = 0; shard < k + m; ++shard) {
          ASSERT_EQ(hashes[shard], XXH3_64bits(all[shard], length)) << "shard " << shard;
          ASSERT_EQ(hashes[shard], codec::Hash(stripe[shard]));
        }
      }
    }
  }
}

TEST_F(CodecTest, MemoryLevelsOffOverAHundredThousandLossPatterns) {
  const Codec codec(100, 20);
  const Stripe original = RandomStripe(codec, 1);
  Stripe stripe = original;
  const std::vector<uint8_t*> pointers = stripe.pointers();
  const size_t heap_before = mallinfo2().uordblks;
  if (heap_before == 0) GTEST_SKIP() << "a sanitizer has replaced the heap that this measures";

  size_t patterns = 0;
  for (size_t a = 0; patterns < 100'000; ++a) {
    for (size_t b = a + 1; b < 120; ++b) {
      for (size_t c = b + 1; c < 120; ++c, ++patterns) {
        Bytes present(120, 1);
        for (const size_t shard : {a, b, c}) present[shard] = stripe[shard][0] = 0;
        codec.Reconstruct(pointers, present, 1);
        ASSERT_TRUE(stripe.shards() == original.shards());
      }
    }
  }
  EXPECT_LT(mallinfo2().uordblks, heap_before + codec::RecipeCache::kCapacity * 8192);
}

TEST_F(CodecTest, ANewCodecNeverGetsTheRecipeOfAnOldOne) {
  for (const std::string_view matrix : kMatrixNames) {
    const Codec codec(4, 2, matrix);
    EXPECT_TRUE(Recovers(codec, RandomStripe(codec, 9), std::vector<size_t>{0, 1})) << matrix;
  }
}

TEST_F(CodecTest, ReconstructsInADestructorThatRunsAsItsThreadEnds) {
  const Stripe original = RandomStripe(Codec(4, 2), 9);
  const std::vector<size_t> lost = {0, 1};
  int recovered = 0;
  const auto recover = [&](void*) { recovered += Recovers(Codec(4, 2), original, lost); };
  std::jthread([&] {
    thread_local const std::shared_ptr<void> at_the_end(nullptr, recover);
    recover(nullptr);
  }).join();
  EXPECT_EQ(recovered, 2);
}

TEST_F(CodecTest, ThreadsShareACodecWhileItsCacheTurnsOver) {
  const Codec codec(10, 4, "power");
  const Stripe original = RandomStripe(codec, 64);
  std::vector<std::vector<size_t>> losses(2 * codec::RecipeCache::kCapacity);
  for (auto& lost : losses) (lost = Shuffled(14)).resize(4);

  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (size_t i = 0; i < 500; ++i) {
        ASSERT_TRUE(Recovers(codec, original, losses[i % losses.size()]));
      }
    });
  }
}

}  // namespace
}  // namespace weft::codec_test
