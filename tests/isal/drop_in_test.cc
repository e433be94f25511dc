// Each test makes the same calls on the drop-in and on the real ISA-L, and compares what they
// wrote.
#include <array>
#include <cstdlib>
#include <stdexcept>

#include "tests/codec/stripe.h"
#include "tests/isal/libraries.h"

namespace weft::codec_test {
namespace {

using DropInTest = StripeTest;

TEST_F(DropInTest, IsItsOwnLibraryAndExportsNothingOfWeft) {
  EXPECT_NO_THROW(Find<void()>(WEFT_REAL_ISAL, "crc32_iscsi"));
  EXPECT_NO_THROW(Find<void()>(WEFT_DROP_IN, "ec_encode_data"));
  EXPECT_THROW(Find<void()>(WEFT_DROP_IN, "crc32_iscsi"), std::runtime_error);
  EXPECT_THROW(Find<void()>(WEFT_DROP_IN, "_ZN4weft11KernelInUseEv"), std::runtime_error);
}

TEST_F(DropInTest, HasTheSameField) {
  ExpectSameAsIsal([](const char* library) {
    const auto multiply = ISAL(gf_mul);
    Bytes results;
    for (int i = 0; i < 256; ++i) {
      const auto a = static_cast<uint8_t>(i);
      results.push_back(ISAL(gf_inv)(a));
      for (int b = 0; b < 256; ++b) results.push_back(multiply(a, static_cast<uint8_t>(b)));
    }
    return results;
  });
}

TEST_F(DropInTest, GeneratesAndInvertsTheSameMatrices) {
  for (const int k : {1, 4, 10, 100}) {
    ExpectSameAsIsal([k](const char* library) {
      const size_t square = static_cast<size_t>(k) * static_cast<size_t>(k);
      Bytes power(256 * static_cast<size_t>(k));
      Bytes cauchy = power;
      ISAL(gf_gen_rs_matrix)(power.data(), 256, k);
      ISAL(gf_gen_cauchy1_matrix)(cauchy.data(), 256, k);
      Bytes rows(cauchy.begin() + 3 * ptrdiff_t{k}, cauchy.end());
      Bytes inverse(square);
      Bytes zeros(square);
      EXPECT_NE(ISAL(gf_invert_matrix)(zeros.data(), inverse.data(), k), 0);
      EXPECT_EQ(ISAL(gf_invert_matrix)(rows.data(), inverse.data(), k), 0);
      return std::array{power, cauchy, inverse};
    });
  }
}

TEST_F(DropInTest, EncodesAndUpdatesTheSameBytesWithinItsTables) {
  for (const auto& shape : {std::pair{1, 1}, {4, 2}, {7, 9}, {100, 20}}) {
    const int k = shape.first;
    const int m = shape.second;
    for (const int length : {1, 63, 64, 1400, 5001}) {
      const Stripe original = RandomStripe(Codec(k, m), static_cast<size_t>(length));
      Bytes matrix = RandomBytes(static_cast<size_t>(k) * static_cast<size_t>(m));
      ExpectSameAsIsal([&](const char* library) {
        Bytes tables(32 * matrix.size() + 1, 0xEE);
        ISAL(ec_init_tables)(k, m, matrix.data(), tables.data());
        EXPECT_EQ(tables.back(), 0xEE);
        Stripe stripe = original;
        std::vector<uint8_t*> all = stripe.pointers();
        ISAL(ec_encode_data)(length, k, m, tables.data(), all.data(), all.data() + k);
        ISAL(ec_encode_data_update)(length, k, m, k / 2, tables.data(), all[0], all.data() + k);
        return stripe.shards();
      });
    }
  }
}

TEST_F(DropInTest, VectorFunctionsGiveTheSameBytesAlsoInPlace) {
  constexpr int kLength = 4096 + 96;
  const Stripe original = RandomStripe(Codec(3, 3), kLength);
  ExpectSameAsIsal([&](const char* library) {
    alignas(32) std::array<uint8_t, 96> tables;
    alignas(32) std::array<std::array<uint8_t, kLength>, 6> shards;
    std::array<uint8_t*, 6> all;
    for (size_t i = 0; i < 6; ++i) {
      std::ranges::copy(original.shards()[i], all[i] = shards[i].data());
      if (i < 3) ISAL(gf_vect_mul_init)(static_cast<uint8_t>(77 * i + 5), &tables[32 * i]);
    }
    ISAL(gf_vect_dot_prod)(kLength, 3, tables.data(), all.data(), all[3]);
    ISAL(gf_vect_mad)(kLength, 3, 2, tables.data(), all[0], all[4]);
    EXPECT_EQ(ISAL(gf_vect_mul)(kLength, tables.data(), all[1], all[5]), 0);
    EXPECT_EQ(ISAL(gf_vect_mul)(kLength, tables.data(), all[2], all[2]), 0);
    ISAL(gf_vect_dot_prod)(4096, 3, tables.data(), all.data(), all[1]);
    return shards;
  });
}

TEST_F(DropInTest, EndsTheProcessRatherThanLeaveParityUnwritten) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto encode_on_no_kernel = [] {
    const char* library = WEFT_DROP_IN;
    setenv("WEFT_KERNEL", "mmx", 1);
    Bytes bytes(96);
    ISAL(gf_vect_mul)(32, bytes.data(), &bytes[32], &bytes[64]);
  };
  EXPECT_DEATH(encode_on_no_kernel(), "WEFT_KERNEL=mmx");
}

}  // namespace
}  // namespace weft::codec_test
