#include <memory>

#include "tests/codes/code_checks.h"
#include "weft/codes/families.h"

extern "C" {
#include <fec.h>
}

namespace weft::codes {
namespace {

struct PeerCode {
  int bits;
  int polynomial;
  int first_root;
  int root_step;
  int checks;
  int padding;
};

void ExpectSameBytesAsLibfec(const PeerCode& peer) {
  const std::unique_ptr<void, void (*)(void*)> libfec(
      init_rs_char(peer.bits, peer.polynomial, peer.first_root, peer.root_step, peer.checks,
                   peer.padding),
      free_rs_char);
  ASSERT_NE(libfec, nullptr);
  const Field field(1U << peer.bits, static_cast<uint32_t>(peer.polynomial));
  const size_t length = field.size() - 1 - static_cast<size_t>(peer.padding);
  const auto checks = static_cast<size_t>(peer.checks);
  const LinearCode code = SystematicReedSolomonCode(
      field, length, length - checks,
      {static_cast<uint32_t>(peer.first_root), static_cast<uint32_t>(peer.root_step)});
  for (uint32_t seed = 0; seed < 100; ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", length " << length);
    std::mt19937 random(seed);
    const Word message = RandomWord(field, code.dimension(), random);
    std::vector<uint8_t> bytes(length);
    for (size_t i = 0; i < message.size(); ++i) bytes[i] = static_cast<uint8_t>(message[i]);
    encode_rs_char(libfec.get(), bytes.data(), &bytes[message.size()]);
    ASSERT_EQ(code.Encode(message), Word(bytes.begin(), bytes.end()));

    for (const size_t i : RandomPositions(length, checks / 2, random)) {
      bytes[i] ^= static_cast<uint8_t>(RandomNonZero(field, random));
    }
    const std::optional<Word> corrected = code.Correct(Word(bytes.begin(), bytes.end()));
    ASSERT_EQ(decode_rs_char(libfec.get(), bytes.data(), nullptr, 0), peer.checks / 2);
    ASSERT_EQ(corrected, Word(bytes.begin(), bytes.end()));
  }
}

TEST(Libfec, Rs255And223GivesTheSameBytes) {
  ExpectSameBytesAsLibfec({8, 0x11D, 1, 1, 32, 0});
  ExpectSameBytesAsLibfec({8, 0x11D, 0, 1, 32, 0});
  ExpectSameBytesAsLibfec({8, 0x187, 112, 11, 32, 0});
}

TEST(Libfec, ShortenedCodesAndSmallerFieldsGiveTheSameBytes) {
  ExpectSameBytesAsLibfec({8, 0x11D, 0, 1, 16, 51});
  ExpectSameBytesAsLibfec({4, 0x13, 1, 1, 6, 0});
}

}  // namespace
}  // namespace weft::codes
