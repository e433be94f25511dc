// The drop-in's `_base` and one-instruction-set names, against the real ISA-L's plain names.
#include <fmt/format.h>

#include <fstream>
#include <string>

#include "tests/codec/stripe.h"
#include "tests/isal/libraries.h"

namespace weft::codec_test {
namespace {

// ISA-L declares these only on x86.
using DotProducts = void(int, int, uint8_t*, uint8_t**, uint8_t**);
using MultiplyAdds = void(int, int, int, uint8_t*, uint8_t*, uint8_t**);

class VariantTest : public StripeTest {
 protected:
  static constexpr int kLength = 1000;
  static constexpr int kColumns = 5;
  static constexpr int kColumn = 3;
  static constexpr int kRows = 6;

  // The shards after call(tables, inputs, outputs), with tables that `library` has made.
  template <class Call>
  std::vector<Bytes> After(const char* library, Call call) {
    Bytes tables(32 * matrix_.size());
    ISAL(ec_init_tables)(kColumns, kRows, matrix_.data(), tables.data());
    Stripe stripe = stripe_;
    std::vector<uint8_t*> all = stripe.pointers();
    call(tables.data(), all.data(), all.data() + kColumns);
    return stripe.shards();
  }

  template <class Call>
  void ExpectEncodes(int rows, Call call) {
    const char* library = WEFT_REAL_ISAL;
    const auto expected = After(library, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
      ISAL(ec_encode_data)(kLength, kColumns, rows, tables, in, out);
    });
    EXPECT_TRUE(After(WEFT_DROP_IN, call) == expected) << "encoding " << rows << " rows";
  }

  template <class Call>
  void ExpectUpdates(int rows, Call call) {
    const char* library = WEFT_REAL_ISAL;
    const auto expected = After(library, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
      ISAL(ec_encode_data_update)(kLength, kColumns, rows, kColumn, tables, in[0], out);
    });
    EXPECT_TRUE(After(WEFT_DROP_IN, call) == expected) << "updating " << rows << " rows";
  }

  Bytes matrix_ = RandomBytes(size_t{kColumns} * kRows);
  const Stripe stripe_ = RandomStripe(Codec(kColumns, kRows), kLength);
};

#define VARIANT(name, suffix) Find<decltype(name)>(WEFT_DROP_IN, fmt::format(#name "{}", suffix))

TEST_F(VariantTest, EveryFunctionInIsalsHeadersIsExported) {
  int declared = 0;
  for (const char* header : {"/erasure_code.h", "/gf_vect_mul.h"}) {
    std::ifstream file(WEFT_ISAL_HEADERS + std::string(header));
    for (std::string word; file >> word;) {
      const size_t end = word.find('(');
      if (end == std::string::npos || !(word.starts_with("ec_") || word.starts_with("gf_")))
        continue;
      if (word.compare(end, 2, "()") == 0) continue;  // A mention in a comment.
      EXPECT_NO_THROW(Find<void()>(WEFT_DROP_IN, word.substr(0, end))) << word;
      ++declared;
    }
  }
  EXPECT_GE(declared, 61) << "ISA-L 2.30 has as many";
}

TEST_F(VariantTest, EachEncodesAndUpdatesAsThePlainName) {
  for (const char* suffix : {"_base", "_sse", "_avx", "_avx2"}) {
    SCOPED_TRACE(suffix);
    ExpectEncodes(kRows, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
      VARIANT(ec_encode_data, suffix)(kLength, kColumns, kRows, tables, in, out);
    });
    ExpectEncodes(1, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
      VARIANT(gf_vect_dot_prod, suffix)(kLength, kColumns, tables, in, out[0]);
    });
    ExpectUpdates(kRows, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
      VARIANT(ec_encode_data_update, suffix)(kLength, kColumns, kRows, kColumn, tables, in[0], out);
    });
    ExpectUpdates(1, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
      VARIANT(gf_vect_mad, suffix)(kLength, kColumns, kColumn, tables, in[0], out[0]);
    });
  }
}

TEST_F(VariantTest, ThoseForSeveralRowsWriteThatMany) {
  for (const char* set : {"sse", "avx", "avx2"}) {
    SCOPED_TRACE(set);
    for (int rows = 2; rows <= kRows; ++rows) {
      ExpectEncodes(rows, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
        const std::string name = fmt::format("gf_{}vect_dot_prod_{}", rows, set);
        Find<DotProducts>(WEFT_DROP_IN, name)(kLength, kColumns, tables, in, out);
      });
      ExpectUpdates(rows, [&](uint8_t* tables, uint8_t** in, uint8_t** out) {
        const std::string name = fmt::format("gf_{}vect_mad_{}", rows, set);
        Find<MultiplyAdds>(WEFT_DROP_IN, name)(kLength, kColumns, kColumn, tables, in[0], out);
      });
    }
  }
}

TEST_F(VariantTest, BaseTablesAreThoseOfIsalsBaseFunctions) {
  Bytes tables(32 * matrix_.size());
  VARIANT(ec_init_tables, "_base")(kColumns, kRows, matrix_.data(), tables.data());
  Bytes last(32);
  VARIANT(gf_vect_mul_init, "_base")(matrix_.back(), last.data());
  EXPECT_EQ(last, Bytes(tables.end() - 32, tables.end()));
  const char* library = WEFT_REAL_ISAL;
  ExpectEncodes(kRows, [&](uint8_t* /*tables*/, uint8_t** in, uint8_t** out) {
    ISAL(ec_encode_data_base)(kLength, kColumns, kRows, tables.data(), in, out);
  });
}

TEST_F(VariantTest, MultiplyingWritesAnyLengthButSucceedsOnlyForMultiplesOf32) {
  const auto multiply = Find<decltype(gf_mul)>(WEFT_REAL_ISAL, "gf_mul");
  Bytes table(32);
  VARIANT(gf_vect_mul_init, "")(0x9D, table.data());
  const auto check = [&](const char* suffix, auto* function) {
    for (const size_t length : {96U, 97U}) {
      Bytes input = RandomBytes(length);
      Bytes expected = input;
      for (uint8_t& byte : expected) byte = multiply(0x9D, byte);
      Bytes output(length);
      const int status =
          function(static_cast<int>(length), table.data(), input.data(), output.data());
      EXPECT_EQ(status == 0, length == 96) << suffix;
      EXPECT_EQ(output, expected) << suffix;
    }
  };
  for (const char* suffix : {"", "_sse", "_avx"}) check(suffix, VARIANT(gf_vect_mul, suffix));
  // Its buffers have another type. ISA-L 2.30 declares it with no result.
  check("_base", Find<int(int, uint8_t*, uint8_t*, uint8_t*)>(WEFT_DROP_IN, "gf_vect_mul_base"));
}

}  // namespace
}  // namespace weft::codec_test
