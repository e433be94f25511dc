#include <gmock/gmock.h>

#include <array>

#include "tests/codec/stripe.h"
#include "weft/weft.h"

namespace weft::codec_test {
namespace {

class CodecCApiTest : public StripeTest {
 protected:
  static constexpr size_t kLength = 77;

  void SetUp() override { ASSERT_EQ(weft_codec_new(&codec, 4, 2, nullptr), WEFT_OK); }
  void TearDown() override { weft_codec_free(codec); }

  bool IsOriginal() const { return stripe.shards() == original.shards(); }

  weft_codec* codec = nullptr;
  const Stripe original = RandomStripe(Codec(4, 2), kLength);
  Stripe stripe = original;
  std::vector<uint8_t*> pointers = stripe.pointers();
  uint8_t** data = pointers.data();
  uint8_t** parity = data + 4;
  std::array<uint8_t, 6> corrupt{};
  std::array<uint64_t, 6> hashes{};
  int matches = -1;
};

TEST_F(CodecCApiTest, EncodesVerifiesReconstructsAndCorrects) {
  stripe[5][0] ^= 1;
  ASSERT_EQ(weft_verify(codec, data, &matches, kLength), WEFT_OK);
  EXPECT_EQ(matches, 0);
  ASSERT_EQ(weft_encode(codec, data, parity, kLength), WEFT_OK);
  EXPECT_TRUE(IsOriginal());

  stripe[2][70] ^= 1;
  ASSERT_EQ(weft_correct(codec, data, stripe.present().data(), corrupt.data(), kLength), WEFT_OK);
  EXPECT_THAT(corrupt, testing::ElementsAre(0, 0, 1, 0, 0, 0));
  stripe.Lose(0);
  stripe.Lose(4);
  ASSERT_EQ(weft_reconstruct(codec, data, stripe.present().data(), kLength), WEFT_OK);
  EXPECT_TRUE(IsOriginal());

  stripe[1] = RandomBytes(kLength);
  data[1] = stripe[1].data();
  ASSERT_EQ(weft_update(codec, 1, original.shards()[1].data(), data[1], parity, kLength), WEFT_OK);
  ASSERT_EQ(weft_verify(codec, data, &matches, kLength), WEFT_OK);
  EXPECT_EQ(matches, 1);
}

TEST_F(CodecCApiTest, ItsRowsGiveTheSameParityAsACustomCodecAndAsAProduct) {
  std::array<uint8_t, 8> rows{};
  ASSERT_EQ(weft_codec_parity_rows(codec, rows.data()), WEFT_OK);
  ASSERT_EQ(weft_multiply_add(rows.data(), 2, 4, data, parity, kLength), WEFT_OK);
  EXPECT_EQ(stripe[5], Bytes(kLength));
  ASSERT_EQ(weft_multiply(rows.data(), 2, 4, data, parity, kLength), WEFT_OK);
  EXPECT_TRUE(IsOriginal());

  weft_codec_free(codec);
  ASSERT_EQ(weft_codec_new_custom(&codec, 4, 2, rows.data()), WEFT_OK);
  stripe.Lose(5);
  ASSERT_EQ(weft_encode_and_hash(codec, data, parity, hashes.data(), kLength), WEFT_OK);
  EXPECT_TRUE(IsOriginal());
}

TEST_F(CodecCApiTest, RefusesABadCodeAndLeavesThePointer) {
  weft_codec* made = codec;
  EXPECT_THAT(
      (std::array{weft_codec_new(nullptr, 4, 2, nullptr), weft_codec_new(&made, 0, 2, nullptr),
                  weft_codec_new(&made, 4, 0, nullptr), weft_codec_new(&made, 255, 2, nullptr),
                  weft_codec_new_custom(&made, 4, 2, nullptr),
                  weft_codec_new_custom(&made, -1, -1, data[0]),
                  weft_codec_new(&made, 4, 2, "vandermonde")}),
      testing::Each(WEFT_ERROR_INVALID_ARGUMENT));
  EXPECT_EQ(made, codec);
  EXPECT_THAT(weft_last_error(), testing::HasSubstr("vandermonde"));
}

TEST_F(CodecCApiTest, RefusesANullPointerOrTooFewShardsAndWritesNothing) {
  stripe.Lose(4);
  stripe.Lose(5);
  const Stripe before = stripe;
  const uint8_t* present = stripe.present().data();
  std::vector<uint8_t*> with_null = pointers;
  with_null[3] = nullptr;
  uint8_t** holed = with_null.data();
  EXPECT_THAT((std::array{weft_encode(nullptr, data, parity, kLength),
                          weft_encode(codec, nullptr, parity, kLength),
                          weft_encode(codec, data, nullptr, kLength),
                          weft_encode(codec, holed, parity, kLength),
                          weft_encode(codec, data, holed + 2, kLength),
                          weft_encode_and_hash(codec, data, parity, nullptr, kLength),
                          weft_update(codec, 4, data[0], data[1], parity, kLength),
                          weft_update(codec, -1, data[0], data[1], parity, kLength),
                          weft_update(codec, 0, nullptr, data[1], parity, kLength),
                          weft_verify(codec, holed, &matches, kLength),
                          weft_verify(codec, data, nullptr, kLength),
                          weft_reconstruct(nullptr, data, present, kLength),
                          weft_reconstruct(codec, nullptr, present, kLength),
                          weft_reconstruct(codec, data, nullptr, kLength),
                          weft_reconstruct(codec, holed, present, kLength),
                          weft_correct(codec, data, present, nullptr, kLength),
                          weft_correct(codec, holed, present, corrupt.data(), kLength),
                          weft_codec_parity_rows(codec, nullptr),
                          weft_multiply(data[0], 0, 4, data, parity, kLength),
                          weft_multiply(data[0], -2, -4, data, parity, kLength),
                          weft_multiply_add(data[0], 2, 4, holed, parity, kLength)}),
              testing::Each(WEFT_ERROR_INVALID_ARGUMENT));

  const Bytes three = {1, 1, 1, 0, 0, 0};
  EXPECT_EQ(weft_reconstruct(codec, data, three.data(), kLength), WEFT_ERROR_TOO_FEW_SHARDS);
  EXPECT_EQ(weft_correct(codec, data, three.data(), corrupt.data(), kLength),
            WEFT_ERROR_TOO_FEW_SHARDS);
  EXPECT_TRUE(stripe.shards() == before.shards());
  EXPECT_EQ(matches, -1);
}

}  // namespace
}  // namespace weft::codec_test
