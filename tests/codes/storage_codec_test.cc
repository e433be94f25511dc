// The storage codec against the general linear code of the same matrix, which shares neither its
// kernels nor its decoder.

#include "tests/codes/code_checks.h"
#include "weft/codec.h"
#include "weft/codes/bounds.h"

namespace weft::codes {
namespace {

LinearCode GeneralCodeOf(const Codec& codec) {
  const auto k = static_cast<size_t>(codec.k());
  Matrix parity(Field(256), k, static_cast<size_t>(codec.m()));
  for (size_t i = 0; i < codec.parity_rows().size(); ++i) {
    parity(i % k, i / k) = codec.parity_rows()[i];
  }
  return LinearCode::FromGenerator(Matrix::Identity(Field(256), k).Augmented(parity));
}

// A word as shards of one byte.
struct ByteShards {
  explicit ByteShards(const Word& word) : present(word.size(), 1) {
    for (const Symbol symbol : word) bytes.push_back(static_cast<uint8_t>(symbol));
    for (uint8_t& byte : bytes) shards.push_back(&byte);
  }
  Word AsWord() const { return {bytes.begin(), bytes.end()}; }

  std::vector<uint8_t> bytes;
  std::vector<uint8_t*> shards;
  std::vector<uint8_t> present;
};

void ExpectAgreement(const Codec& codec, const LinearCode& code, std::mt19937& random) {
  const size_t k = code.dimension();
  const size_t m = code.length() - k;
  Word word = RandomWord(code.field(), k + m, random);
  ByteShards encoded(word);
  codec.Encode(std::vector<const uint8_t*>(encoded.shards.data(), &encoded.shards[k]),
               std::span(encoded.shards).subspan(k), 1);
  word = code.Encode(std::span(word).first(k));
  ASSERT_EQ(encoded.AsWord(), word);

  // Sometimes more damage than the code bears: then both must refuse, or both be misled alike.
  const size_t erased = random() % (m + 1);
  std::vector<size_t> positions = RandomPositions(k + m, erased + random() % 3, random);
  for (const size_t i : positions) word[i] ^= RandomNonZero(code.field(), random);
  const bool has_errors = positions.size() > erased;
  positions.resize(erased);
  ByteShards damaged(word);
  for (const size_t i : positions) damaged.present[i] = 0;
  std::vector<uint8_t> corrupt(k + m);
  const auto repair = [&] {
    if (has_errors) return codec.Correct(damaged.shards, damaged.present, corrupt, 1);
    codec.Reconstruct(damaged.shards, damaged.present, 1);
  };
  const bool is_repaired = Refusal(repair, ErrorCode::kUncorrectable).empty();
  ASSERT_EQ(is_repaired ? std::optional(damaged.AsWord()) : std::nullopt,
            code.Correct(word, positions));
}

TEST(StorageCodec, AgreesWithTheGeneralLinearCodeOfEachMatrix) {
  for (const std::string_view matrix : kMatrixNames) {
    for (const auto& [k, m] : {std::pair{2, 1}, {4, 2}, {8, 3}, {10, 4}, {5, 5}}) {
      SCOPED_TRACE(testing::Message() << "seed 1, " << matrix << " " << k << "+" << m);
      const Codec codec(k, m, matrix);
      const LinearCode code = GeneralCodeOf(codec);
      ASSERT_TRUE(IsMds(code));
      std::mt19937 random(1);
      for (int i = 0; i < 60 && !HasFailure(); ++i) ExpectAgreement(codec, code, random);
    }
  }
}

}  // namespace
}  // namespace weft::codes
