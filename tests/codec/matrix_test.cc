#include <fmt/format.h>
#include <fmt/ranges.h>

#include "tests/codec/stripe.h"
#include "weft/codes/field.h"

namespace weft::codec_test {
namespace {

struct PeerRows {
  std::string_view matrix;
  int k;
  int m;
  std::string_view hex;
};

// As ISA-L, klauspost/reedsolomon, zfec and Jerasure computed them.
constexpr PeerRows kPeerRows[] = {
    {"cauchy", 4, 2, "47a77abaa747ba7a"},
    {"cauchy", 5, 1, "a747ba7a01"},
    {"cauchy", 10, 4,
     "dd98ad9d5d963daa8ef4"
     "98dd9dad965daa3df48e"
     "3daa5d96ad9ddd9847a7"
     "aa3d965d9dad98dda747"},
    {"power", 4, 2, "0101010101020408"},
    {"power", 5, 1, "0101010101"},
    {"power", 10, 4,
     "01010101010101010101"
     "01020408102040801d3a"
     "010410401d74cd134c2d"
     "0108403acd262d758f0c"},
    {"backblaze", 4, 2, "1b1c12141c1b1412"},
    {"backblaze", 5, 1, "0707060601"},
    {"backblaze", 10, 4,
     "8196afb8d2c4fee80302"
     "9681b8afc4d2e8fe0203"
     "bfd6620a066fdfb70504"
     "d6bf0a626f06b7df0405"},
    {"zfec", 4, 2, "7740380ec7a70d6c"},
    {"zfec", 5, 1, "5474e7d81e"},
    {"zfec", 10, 4,
     "42c15c2d722ceb841bd9"
     "a9155162f59532206599"
     "0f1f1be06bddd3634fa3"
     "fb4f95a62f7561260893"},
    {"jerasure", 4, 2, "0101010101468fc8"},
    {"jerasure", 5, 1, "0101010101"},
    {"jerasure", 10, 4,
     "01010101010101010101"
     "01938a495da1673a63b2"
     "01679c977bbba6aff453"
     "01dca67b528ff528a77a"},
};

TEST(ParityMatrixTest, HasTheRowsThatEachPeerComputes) {
  for (const auto& [matrix, k, m, hex] : kPeerRows) {
    EXPECT_EQ(fmt::format("{:02x}", fmt::join(Codec(k, m, matrix).parity_rows(), "")), hex)
        << matrix << " " << k << "+" << m;
  }
}

// Pools depend on both: a change here makes stored parity unreadable.
TEST(ParityMatrixTest, TheDefaultIsCauchyOverItsFirstRowWhateverMIs) {
  const codes::Field& field = codes::Field::Bytes();
  for (const auto& [k, m] : {std::pair{1, 255}, {4, 1}, {4, 2}, {10, 4}, {200, 56}}) {
    const Codec ours(k, m);
    const Codec cauchy(k, kMaxShards - k, "cauchy");
    for (size_t i = 0; i < ours.parity_rows().size(); ++i) {
      const uint8_t top = cauchy.parity_rows()[i % static_cast<size_t>(k)];
      ASSERT_EQ(ours.parity_rows()[i], field.Divide(cauchy.parity_rows()[i], top));
    }
  }
}

TEST(ParityMatrixTest, PowerIsRefusedJustWhereItStopsRecoveringEveryLoss) {
  for (const auto& [k, m] : {std::pair{253, 3}, {3, 253}, {21, 4}, {4, 21}, {5, 5}}) {
    EXPECT_EQ(Codec(k, m, "power").k(), k);
  }
  for (const auto& shape : {std::pair{22, 4}, {4, 22}, {6, 5}, {5, 6}}) {
    EXPECT_EQ(ErrorOf([&] { Codec(shape.first, shape.second, "power"); }),
              ErrorCode::kInvalidArgument);
  }
}

}  // namespace
}  // namespace weft::codec_test
