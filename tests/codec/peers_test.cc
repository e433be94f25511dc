// weft repairs shards that ISA-L and Jerasure wrote, and writes the same bytes.
#include <isa-l/erasure_code.h>
#include <jerasure.h>
#include <reed_sol.h>

#include <cstdlib>
#include <functional>
#include <memory>

#include "tests/codec/stripe.h"

namespace weft::codec_test {
namespace {

class PeersTest : public StripeTest {
 protected:
  static constexpr int kLength = 1024;

  void ExpectSameCode(const Codec& codec, const std::function<void(uint8_t**)>& peer_encode) {
    const Stripe ours = RandomStripe(codec, kLength);
    Stripe theirs = ours;
    for (auto shard = static_cast<size_t>(codec.k()); shard < ours.size(); ++shard) {
      std::ranges::fill(theirs[shard], 0);
    }
    peer_encode(theirs.pointers().data());
    ASSERT_TRUE(theirs.shards() == ours.shards()) << codec.k() << "+" << codec.m();

    for (int shard = 0; shard < codec.m(); ++shard) theirs.Lose(static_cast<size_t>(shard));
    codec.Reconstruct(theirs.pointers(), theirs.present(), kLength);
    EXPECT_TRUE(theirs.shards() == ours.shards()) << codec.k() << "+" << codec.m();
  }

  void ExpectSameAsIsal(const Codec& codec, decltype(gf_gen_rs_matrix) generate) {
    const int k = codec.k();
    const int m = codec.m();
    Bytes matrix(kMaxShards * kMaxShards);
    Bytes tables(32 * codec.parity_rows().size());
    generate(matrix.data(), k + m, k);
    ec_init_tables(k, m, matrix.data() + ptrdiff_t{k} * k, tables.data());
    ExpectSameCode(codec, [&](uint8_t** shards) {
      ec_encode_data(kLength, k, m, tables.data(), shards, shards + k);
    });
  }
};

TEST_F(PeersTest, CauchyAndPowerAreIsals) {
  for (const auto& [k, m] : {std::pair{1, 1}, {4, 2}, {10, 4}, {3, 20}, {21, 4}, {200, 3}}) {
    ExpectSameAsIsal(Codec(k, m, "cauchy"), gf_gen_cauchy1_matrix);
    ExpectSameAsIsal(Codec(k, m, "power"), gf_gen_rs_matrix);
  }
  ExpectSameAsIsal(Codec(200, 56, "cauchy"), gf_gen_cauchy1_matrix);
}

TEST_F(PeersTest, JerasureIsJerasuresVandermondeByNameOrByItsRows) {
  for (const auto& shape : {std::pair{1, 2}, {2, 1}, {4, 2}, {7, 3}, {3, 9}, {200, 56}}) {
    const int k = shape.first;
    const int m = shape.second;
    const std::unique_ptr<int, void (*)(void*)> rows(reed_sol_vandermonde_coding_matrix(k, m, 8),
                                                     std::free);
    const auto encode = [&](uint8_t** shards) {
      char** all = reinterpret_cast<char**>(shards);
      jerasure_matrix_encode(k, m, 8, rows.get(), all, all + k, kLength);
    };
    ExpectSameCode(Codec(k, m, "jerasure"), encode);
    ExpectSameCode(Codec(k, m, Bytes(rows.get(), rows.get() + ptrdiff_t{k} * m)), encode);
  }
}

}  // namespace
}  // namespace weft::codec_test
