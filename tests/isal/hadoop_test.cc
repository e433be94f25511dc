// Hadoop's native coder opens ISA-L at run time, and refuses it unless it finds nine symbols. It
// codes with a Cauchy matrix, and derives the rows for lost shards by itself.
#include <bit>
#include <cstdlib>

#include "tests/codec/stripe.h"
#include "tests/isal/libraries.h"

namespace weft::codec_test {
namespace {

class HadoopCoder {
 public:
  HadoopCoder(const char* library, size_t k, size_t m)
      : library_(library), k_(k), generator_((k + m) * k) {
    ISAL(gf_gen_cauchy1_matrix)(generator_.data(), static_cast<int>(k + m), static_cast<int>(k));
  }

  void Encode(Stripe& stripe) {
    std::vector<uint8_t*> all = stripe.pointers();
    Code(&generator_[k_ * k_], all.data(), std::span(all).subspan(k_), stripe.length());
  }

  // Fills the absent shards, data and parity, from the first k that are present.
  void Decode(Stripe& stripe) {
    const char* library = library_;
    std::vector<uint8_t*> inputs;
    Bytes kept_rows;
    for (size_t shard = 0; inputs.size() < k_; ++shard) {
      if (stripe.present()[shard] == 0) continue;
      inputs.push_back(stripe[shard].data());
      std::copy_n(&generator_[shard * k_], k_, std::back_inserter(kept_rows));
    }
    Bytes inverse(k_ * k_);
    ASSERT_EQ(ISAL(gf_invert_matrix)(kept_rows.data(), inverse.data(), static_cast<int>(k_)), 0);

    const auto multiply = ISAL(gf_mul);
    std::vector<uint8_t*> outputs;
    Bytes rows;
    for (size_t shard = 0; shard < stripe.size(); ++shard) {
      if (stripe.present()[shard] != 0) continue;
      outputs.push_back(stripe[shard].data());
      for (size_t column = 0; column < k_; ++column) {
        uint8_t& entry = rows.emplace_back(0);
        for (size_t i = 0; i < k_; ++i) {
          entry ^= multiply(generator_[shard * k_ + i], inverse[i * k_ + column]);
        }
      }
    }
    Code(rows.data(), inputs.data(), outputs, stripe.length());
  }

 private:
  void Code(uint8_t* rows, uint8_t** inputs, std::span<uint8_t*> outputs, size_t length) const {
    const char* library = library_;
    const auto k = static_cast<int>(k_);
    const auto count = static_cast<int>(outputs.size());
    Bytes tables(32 * k_ * outputs.size());
    ISAL(ec_init_tables)(k, count, rows, tables.data());
    for (uint8_t* output : outputs) std::fill_n(output, length, 0);
    ISAL(ec_encode_data)(static_cast<int>(length), k, count, tables.data(), inputs, outputs.data());
  }

  const char* library_;
  size_t k_;
  Bytes generator_;
};

// Hadoop's flags put the symbols in the global scope, where the real ISA-L would bind to them in
// later tests. So this runs in a process of its own.
[[noreturn]] void ExitWithCountOfSymbolsInDropIn() {
  void* handle = dlopen(WEFT_DROP_IN, RTLD_LAZY | RTLD_GLOBAL);
  int found = 0;
  for (const char* name :
       {"gf_mul", "gf_inv", "gf_gen_rs_matrix", "gf_gen_cauchy1_matrix", "gf_invert_matrix",
        "gf_vect_mul", "ec_init_tables", "ec_encode_data", "ec_encode_data_update"}) {
    // `hadoop checknative` reports the file that dladdr names.
    Dl_info origin;
    if (dladdr(dlsym(handle, name), &origin) == 0) continue;
    if (origin.dli_fname == std::string(WEFT_DROP_IN)) ++found;
  }
  std::_Exit(found);
}

using HadoopTest = StripeTest;

TEST_F(HadoopTest, FindsItsNineSymbols) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(ExitWithCountOfSymbolsInDropIn(), testing::ExitedWithCode(9), "");
}

TEST_F(HadoopTest, ItsPoliciesGiveIsalsParityAndSurviveEveryLoss) {
  for (const auto& [k, m] : {std::pair{3U, 2U}, {6U, 3U}, {10U, 4U}}) {
    // A whole cell, and the short one at the end of a file.
    for (const size_t length : {size_t{1} << 20, size_t{777}}) {
      Stripe expected = RandomStripe(Codec(static_cast<int>(k), static_cast<int>(m)), length);
      Stripe encoded = expected;
      HadoopCoder(WEFT_REAL_ISAL, k, m).Encode(expected);
      HadoopCoder coder(WEFT_DROP_IN, k, m);
      coder.Encode(encoded);
      ASSERT_TRUE(encoded.shards() == expected.shards()) << k << "+" << m;

      const unsigned patterns = length == 777 ? 1U << (k + m) : 4;
      for (unsigned lost = 1; lost < patterns; ++lost) {
        if (std::popcount(lost) > static_cast<int>(m)) continue;
        Stripe stripe = encoded;
        for (size_t shard = 0; shard < stripe.size(); ++shard) {
          if ((lost >> shard & 1) != 0) stripe.Lose(shard);
        }
        coder.Decode(stripe);
        ASSERT_TRUE(stripe.shards() == expected.shards()) << k << "+" << m << " without " << lost;
      }
    }
  }
}

}  // namespace
}  // namespace weft::codec_test
