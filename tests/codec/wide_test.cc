// Wide codes, on which the codec chooses between a matrix and a transform.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <thread>

#include "codec/hash.h"
#include "codec/parity_coder.h"
#include "codec/staged_fill.h"
#include "kernels/gf256.h"
#include "tests/codec/stripe.h"
#include "weft/kernels.h"

namespace weft::codec_test {
namespace {

class WideTest : public StripeTest {
 protected:
  std::pair<int, int> WideShape(size_t most) {
    const size_t k = 5 + Below(std::min<size_t>(most, 246));
    const size_t m = Below(8) == 0 && most > 100 ? 256 - k : 5 + Below(std::min(most, 252 - k));
    return {k, m};
  }

  std::string_view RegularMatrix() {
    return std::array{"wide", "backblaze", "default", "cauchy"}[Below(4)];
  }

  // At the edges, and at some places between.
  void ExpectParityOfTheRows(const Codec& codec, Stripe& stripe) {
    const auto k = static_cast<size_t>(codec.k());
    for (const size_t at :
         {size_t{0}, stripe.length() - 1, Below(stripe.length()), Below(stripe.length())}) {
      for (size_t i = 0; k + i < stripe.size(); ++i) {
        uint8_t sum = 0;
        for (size_t j = 0; j < k; ++j)
          sum ^= gf256::Multiply(codec.parity_rows()[i * k + j], stripe[j][at]);
        ASSERT_EQ(stripe[k + i][at], sum) << "parity " << i << ", byte " << at;
      }
    }
  }

  // Of any shards, of the data alone, or of a run; some of them are not wanted.
  codec::LossPattern RandomLoss(size_t k, size_t m) {
    std::vector<size_t> lost = Shuffled(Below(3) == 0 ? k : k + m);
    if (Below(4) == 0) std::ranges::sort(lost);
    lost.resize(std::min(lost.size(), Below(3) == 0 ? m : 1 + Below(m)));
    const size_t wishes = Below(4);
    codec::LossPattern loss;
    for (const size_t shard : lost) {
      loss.absent[shard] = true;
      loss.wanted[shard] = wishes == 0 ? shard < k : wishes != 1 || Below(4) != 0;
    }
    return loss;
  }

  template <class Fill>
  static void ExpectFilled(const Stripe& original, const codec::LossPattern& loss,
                           const Fill& fill) {
    Stripe stripe = original;
    std::vector<uint8_t*> shards = stripe.pointers();
    for (size_t shard = 0; shard < shards.size(); ++shard) {
      if (loss.absent[shard]) stripe.Lose(shard);
      if (loss.absent[shard] && !loss.wanted[shard]) shards[shard] = nullptr;
    }
    fill(shards, stripe.present());
    for (size_t shard = 0; shard < shards.size(); ++shard) {
      ASSERT_TRUE(shards[shard] == nullptr || stripe[shard] == original.shards()[shard])
          << "shard " << shard;
    }
  }
};

// The proof in docs/codec.md, checked on the entries.
TEST_F(WideTest, TheMatrixIsAScaledCauchyMatrixOnDistinctPoints) {
  for (int trial = 0; trial < 400; ++trial) {
    const size_t k = trial < 255 ? static_cast<size_t>(trial) + 1 : 1 + Below(255);
    const size_t m = trial < 255 ? 256 - k : 1 + Below(256 - k);
    const Codec codec(static_cast<int>(k), static_cast<int>(m), "wide");
    const size_t coset = std::bit_ceil(std::min(k, m));
    for (size_t large = 0; large < std::max(k, m); ++large) {
      const auto point = static_cast<uint8_t>(255 - large);
      uint8_t scale = 1;
      for (size_t t = 0; t < coset; ++t) {
        if (t != point) scale = gf256::Multiply(scale, static_cast<uint8_t>(point ^ t));
        if (t != 0) scale = gf256::Divide(scale, static_cast<uint8_t>(t));
      }
      for (size_t small = 0; small < std::min(k, m); ++small) {
        const uint8_t entry = codec.parity_rows()[k <= m ? large * k + small : small * k + large];
        ASSERT_LT(small, point);
        ASSERT_EQ(entry, gf256::Divide(scale, static_cast<uint8_t>(point ^ small)))
            << k << "+" << m;
      }
    }
  }
}

TEST_F(WideTest, EveryCallAgreesWithTheRowsOnEveryKernel) {
  for (int trial = 0; trial < 120; ++trial) {
    const auto [k, m] = WideShape(trial % 4 == 0 ? 256 : 50);
    const std::string_view matrix = RegularMatrix();
    const std::string_view kernel = AvailableKernels()[Below(AvailableKernels().size())];
    const size_t length = 1 + Below(kernel == "scalar" || trial % 3 == 0 ? 150 : 5000);
    SCOPED_TRACE(fmt::format("{} {}+{} on {}, {} bytes", matrix, k, m, kernel, length));
    const Codec codec(k, m, matrix, kernel);
    Stripe stripe = RandomStripe(codec, length);
    ASSERT_NO_FATAL_FAILURE(ExpectParityOfTheRows(codec, stripe));
    const Stripe original = stripe;
    const std::vector<uint8_t*> all = stripe.pointers();
    const auto data_count = static_cast<size_t>(k);

    ASSERT_TRUE(codec.Verify(all, length));
    const size_t spoilt = data_count + Below(static_cast<size_t>(m));
    all[spoilt][Below(2) == 0 ? length - 1 : Below(length)] ^= 1;
    ASSERT_FALSE(codec.Verify(all, length));
    std::vector<uint64_t> hashes(all.size());
    codec.EncodeAndHash(std::span(all).first(data_count), std::span(all).subspan(data_count),
                        length, hashes);
    ASSERT_TRUE(stripe.shards() == original.shards());
    ASSERT_EQ(hashes[spoilt], codec::Hash(stripe[spoilt]));

    ASSERT_NO_FATAL_FAILURE(ExpectFilled(original, RandomLoss(data_count, static_cast<size_t>(m)),
                                         [&](std::span<uint8_t*> shards, const Bytes& present) {
                                           codec.Reconstruct(shards, present, length);
                                         }));
  }
}

TEST_F(WideTest, StagesFillAnyLossThatTheyAreChosenFor) {
  int staged = 0;
  for (int trial = 0; trial < 150; ++trial) {
    const auto [k, m] = WideShape(trial % 4 == 0 ? 256 : 70);
    const std::string_view matrix = RegularMatrix();
    SCOPED_TRACE(fmt::format("trial {}: {} {}+{}", trial, matrix, k, m));
    const codec::Code code({k, m, matrix}, *kernels::DefaultKernel().kernel);
    const codec::LossPattern loss = RandomLoss(code.matrix.k(), code.matrix.m());
    const auto fill = codec::StagedFill::Plan(code, {code.matrix.k(), code.matrix.m(), loss});
    if (!fill) continue;
    ++staged;
    const size_t length = 64 + (trial % 10 == 0 ? 4000 : 0) + Below(100);
    ASSERT_NO_FATAL_FAILURE(ExpectFilled(RandomStripe(Codec(k, m, matrix), length), loss,
                                         [&](std::span<uint8_t*> shards, const Bytes&) {
                                           fill->Fill({shards, 0, length});
                                         }));
  }
  EXPECT_GE(staged, 20);
}

// Otherwise the bytes would still be right, only slower, and no other test would notice.
TEST_F(WideTest, WideCodesTakeATransformAndNarrowOnesTheMatrix) {
  for (const kernels::NamedKernel& named : kernels::RunnableKernels()) {
    for (const std::string_view matrix : {"wide", "backblaze", "default", "cauchy"}) {
      for (const auto& [k, m] :
           {std::pair{32, 32}, {29, 51}, {100, 20}, {128, 128}, {4, 2}, {16, 4}}) {
        const codec::Code code({k, m, matrix}, *named.kernel);
        EXPECT_EQ(codec::ParityCoder(code).Transforms(1024), m > 4)
            << named.name << " " << matrix << " " << k;
      }
    }
  }
}

TEST_F(WideTest, EveryReedSolomonMatrixHasAClosedInverse) {
  for (const std::string_view matrix : kMatrixNames) {
    for (const auto& [k, m] : {std::pair{4, 2}, {1, 9}, {9, 1}, {10, 4}, {200, 56}, {2, 254}}) {
      EXPECT_TRUE(matrix == "power" || codec::CauchyForm::Of({k, m, matrix})) << matrix << " " << k;
    }
  }
  EXPECT_FALSE(codec::CauchyForm::Of({10, 4, "power"}));
}

TEST_F(WideTest, ThreadsShareTheTransforms) {
  const Codec codec(64, 64, "wide");
  const Stripe original = RandomStripe(codec, 4096);
  const codec::LossPattern loss{0xFFFF'FFFF'FFFF, 0xFFFF'FFFF'FFFF};
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      ExpectFilled(original, loss, [&](std::span<uint8_t*> shards, const Bytes& present) {
        codec.Reconstruct(shards, present, original.length());
        EXPECT_TRUE(codec.Verify(shards, original.length()));
      });
    });
  }
}

}  // namespace
}  // namespace weft::codec_test
