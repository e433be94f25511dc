#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <tuple>

#include "kernels/kernel.h"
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

kernels::Form FormOf(const Codec& codec) {
  const auto columns = static_cast<size_t>(codec.k());
  return kernels::RecogniseForm(
      {codec.parity_rows().data(), columns, static_cast<size_t>(codec.m()), columns});
}

// Stored parity depends on these. They come from the formula in docs/codec.md, computed apart.
TEST(ParityMatrixTest, FastKeepsItsRows) {
  for (const auto& [k, m, hex] : {std::tuple{4, 2, "0101010106070504"},
                                  {8, 3, "01010101010101010c0d0f0e0a0b09085051555444454140"},
                                  {6, 4, "010101010101050406070302a0370bc040050790f03b3570"},
                                  {5, 5, "0101010101070604050129c9f4347ab3534e8e7aa5320ec545"}}) {
    EXPECT_EQ(fmt::format("{:02x}", fmt::join(Codec(k, m, "fast").parity_rows(), "")), hex);
  }
}

// The proof in docs/codec.md, checked on the entries for every k. No row depends on m, apart from
// row 2 at m = 3, so the largest m stands for all the others.
TEST(ParityMatrixTest, FastRecoversEveryLossOfEveryCode) {
  const codes::Field& field = codes::Field::Bytes();
  for (int k = 1; k < kMaxShards; ++k) {
    const auto columns = static_cast<size_t>(k);
    const Codec largest(k, kMaxShards - k, "fast");
    const auto at = [&](size_t i, size_t j) { return largest.parity_rows()[i * columns + j]; };
    std::set<codes::Symbol> points = {0};
    for (size_t j = 0; j < columns; ++j) {
      ASSERT_EQ(at(0, j), 1);
      ASSERT_TRUE(largest.m() == 1 || points.insert(at(1, j)).second) << k;
    }
    if (largest.m() < 3) continue;
    const Codec three(k, 3, "fast");
    for (size_t j = 0; j < columns; ++j) {
      ASSERT_EQ(three.parity_rows()[2 * columns + j], field.Multiply(at(1, j), at(1, j)));
    }
    for (size_t i = 2; largest.m() > 3 && i < kMaxShards - columns; ++i) {
      const size_t index = (columns / 2 * 2 + i) ^ columns;
      const auto y = static_cast<codes::Symbol>(index ^ index >> 1);
      ASSERT_TRUE(points.insert(y).second) << k;
      for (size_t j = 0; j < columns; ++j) {
        ASSERT_EQ(field.Multiply(at(i, j), field.Multiply(y, y ^ at(1, j))), at(1, j)) << k;
      }
    }
  }
}

// Without them the bytes would still be right, only slower, and no other test would notice.
TEST(ParityMatrixTest, FastAndCauchyHaveTheFormsThatTheKernelsLookFor) {
  for (int k = 2; k <= 20; ++k) {
    for (int m = 2; m <= 8; ++m) {
      SCOPED_TRACE(fmt::format("{}+{}", k, m));
      EXPECT_EQ(FormOf(Codec(k, m, "fast")),
                m <= 3 ? kernels::Form::kGray : kernels::Form::kUnitPairs);
      if (k % 2 != 0 && m == 2) continue;
      EXPECT_EQ(FormOf(Codec(k, m, "cauchy")),
                k % 2 == 0 ? kernels::Form::kPairs : kernels::Form::kPairsAfterRow);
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
