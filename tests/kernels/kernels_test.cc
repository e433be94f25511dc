#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <numeric>
#include <random>
#include <tuple>

#include "kernels/form.h"
#include "kernels/gf256.h"
#include "kernels/product.h"
#include "tests/kernels/guarded_buffer.h"

namespace weft::kernels_test {
namespace {

using Bytes = std::vector<uint8_t>;
using kernels::Form;
using kernels::Kernel;
using kernels::Product;

constexpr Form kForms[] = {Form::kDense,         Form::kXorRow,    Form::kXorOfRows, Form::kPairs,
                           Form::kPairsAfterRow, Form::kUnitPairs, Form::kGray};

const Kernel& Scalar() { return *kernels::FindKernel("scalar").kernel; }

// Where the buffers lie between their guard pages.
struct Placement {
  size_t gap = 0;       // From the guard page.
  bool at_end = false;  // Beside the page after them, and else the page before.
  size_t gap_step = 0;  // Each buffer has this much more of a gap than the last, modulo 64.
};

// Changes as few coefficients as will give the matrix that form.
void Impose(Form form, Bytes& matrix, size_t columns) {
  const size_t rows = matrix.size() / columns;
  const auto at = [&](size_t row, size_t column) -> uint8_t& {
    return matrix[row * columns + column];
  };
  const bool is_plain_pairs = form == Form::kPairs || form == Form::kPairsAfterRow;
  const bool has_pairs = is_plain_pairs || form == Form::kUnitPairs;
  const size_t upper_row = form == Form::kPairsAfterRow ? 1 : 0;
  for (size_t j = 0; j < columns && form != Form::kDense; ++j) {
    if (!is_plain_pairs) at(0, j) = form != Form::kXorOfRows || j + rows <= columns ? 1 : 0;
    for (size_t i = 1; i < rows; ++i) {
      if (form == Form::kXorOfRows) at(0, j) ^= at(i, j);
      if (form == Form::kGray)
        at(i, j) = gf256::Multiply(at(i - 1, j), kernels::GrayPoint(j, columns));
      if (!has_pairs || i % 2 == upper_row || j % 2 == 0) continue;
      const bool is_unit = form == Form::kUnitPairs && i == 1;
      at(i, j) =
          static_cast<uint8_t>(at(i, j - 1) ^ (is_unit ? 1 : at(i - 1, j - 1) ^ at(i - 1, j)));
    }
  }
}

// Random inputs and a random matrix of some form, with the rows that `scalar` computes from them.
class Problem {
 public:
  Problem(size_t rows, size_t columns, size_t max_length, Form form = Form::kDense)
      : columns_(columns), random_(rows * 1000 + columns), matrix_(Noise(rows * columns)) {
    Impose(form, matrix_, columns);
    for (size_t i = 0; i < columns + rows; ++i) {
      contents_.push_back(Noise(max_length));
      buffers_.emplace_back(max_length + 2 * kernels::kCacheLineBytes);
    }
    ComputeRows();
  }

  Form form() const {
    return kernels::RecogniseForm({matrix_.data(), columns_, matrix_.size() / columns_, columns_});
  }

  // A second call puts the coefficient back.
  void ChangeCoefficient(size_t index) {
    matrix_[index] ^= 0x21;
    ComputeRows();
  }

  // Each operation of each kernel, on the first `length` bytes.
  void Check(size_t length, Placement placement) {
    std::vector<uint8_t*> all;
    for (size_t i = 0; i < buffers_.size(); ++i) {
      const std::span<uint8_t> room = buffers_[i].bytes();
      const size_t gap = (placement.gap + i * placement.gap_step) % kernels::kCacheLineBytes;
      all.push_back(room.data() + (placement.at_end ? room.size() - gap - length : gap));
      std::memset(room.data(), kUntouched, room.size());
      if (i < columns_) std::memcpy(all[i], contents_[i].data(), length);
    }
    for (const auto& [name, kernel] : kernels::RunnableKernels()) {
      if (kernel == &Scalar() && length > 100) continue;
      const std::string_view fault = FirstFault(*kernel, all, length);
      ASSERT_TRUE(fault.empty()) << fmt::format(
          "{}: {}; {} by {}, {} bytes, gap {} (+{}) at the {}", name, fault, all.size() - columns_,
          columns_, length, placement.gap, placement.gap_step, placement.at_end ? "end" : "start");
    }
  }

 private:
  static constexpr uint8_t kUntouched = 0xEE;

  void ComputeRows() {
    std::vector<uint8_t*> all;
    for (Bytes& content : contents_) all.push_back(content.data());
    kernels::Multiply(Scalar(), {matrix_, std::span(all).first(columns_), 0, contents_[0].size()},
                      std::span(all).subspan(columns_));
  }

  Bytes Noise(size_t count) {
    Bytes bytes(count);
    for (uint8_t& byte : bytes) byte = static_cast<uint8_t>(random_());
    return bytes;
  }

  static bool AllAre(uint8_t value, const uint8_t* begin, const uint8_t* end) {
    const auto count = static_cast<size_t>(end - begin);
    return count == 0 || (*begin == value && std::memcmp(begin, begin + 1, count - 1) == 0);
  }

  std::string_view FirstFault(const Kernel& kernel, std::span<uint8_t* const> all, size_t length) {
    const Product product = {matrix_, all.first(columns_), 0, length};
    const std::span<uint8_t* const> outputs = all.subspan(columns_);
    for (uint8_t* output : outputs) std::memset(output, kUntouched, length);
    kernels::Multiply(kernel, product, outputs);
    for (size_t i = 0; i < all.size(); ++i) {
      if (std::memcmp(all[i], contents_[i].data(), length) != 0) return "Multiply differs";
    }

    if (kernels::FindMismatch(kernel, product, outputs) != length) return "a false mismatch";
    if (length > 0) {
      const size_t first = random_() % length;
      uint8_t& early = outputs[random_() % outputs.size()][first];
      uint8_t& late = outputs[0][first + random_() % (length - first)];
      early ^= 0x80;
      late ^= 0x01;
      if (kernels::FindMismatch(kernel, product, outputs) != first) return "a missed mismatch";
      early ^= 0x80;
      late ^= 0x01;
    }

    // In two ranges, so that a byte that either takes from the other is added twice.
    const size_t cut = random_() % (length + 1);
    kernels::MultiplyAdd(kernel, {matrix_, product.inputs, cut, length}, outputs);
    kernels::MultiplyAdd(kernel, {matrix_, product.inputs, 0, cut}, outputs);
    for (size_t i = columns_; i < all.size(); ++i) {
      const std::span<uint8_t> room = buffers_[i].bytes();
      if (!AllAre(0, all[i], all[i] + length)) return "MultiplyAdd differs";
      if (!AllAre(kUntouched, room.data(), all[i]) ||
          !AllAre(kUntouched, all[i] + length, room.data() + room.size())) {
        return "a byte outside is written";
      }
    }
    return "";
  }

  size_t columns_;
  std::mt19937_64 random_;  // Seeded by the shape, which a failure prints.
  Bytes matrix_;
  std::vector<Bytes> contents_;  // Inputs, then rows.
  std::deque<GuardedBuffer> buffers_;
};

uint8_t MultiplyByShifting(unsigned a, unsigned b) {
  unsigned product = 0;
  for (; b != 0; b >>= 1) {
    if ((b & 1) != 0) product ^= a;
    a = a << 1 ^ (a >= 0x80 ? 0x11D : 0);
  }
  return static_cast<uint8_t>(product);
}

TEST(KernelsTest, EveryKernelMultipliesEveryPairOfBytesAsTheFieldIsDefined) {
  Bytes input(256);
  Bytes output(256);
  std::iota(input.begin(), input.end(), 0);
  const std::array inputs = {input.data()};
  const std::array outputs = {output.data()};
  for (const auto& [name, kernel] : kernels::RunnableKernels()) {
    for (const uint8_t factor : input) {
      kernels::Multiply(*kernel, {{&factor, 1}, inputs, 0, 256}, outputs);
      for (const uint8_t byte : input) {
        ASSERT_EQ(output[byte], MultiplyByShifting(factor, byte)) << name;
        ASSERT_TRUE(factor == 0 || gf256::Divide(output[byte], factor) == byte);
      }
    }
  }
}

// Under emulation, WEFT_KERNEL makes this the proof that a kernel is among those tested.
TEST(KernelsTest, TheDefaultIsTheOneForcedOrElseTheFastest) {
  const char* forced = std::getenv("WEFT_KERNEL");
  EXPECT_EQ(kernels::DefaultKernel().name,
            forced != nullptr ? forced : kernels::RunnableKernels().back().name);
}

TEST(KernelsTest, EveryKernelHashesAlike) {
  Bytes bytes(5000);
  std::iota(bytes.begin(), bytes.end(), 0);
  for (const auto& [name, kernel] : kernels::RunnableKernels()) {
    EXPECT_EQ(kernel->hash(bytes.data(), 4999), 0x9B18F31869B4719AU)
        << name;  // From xxHash's own library.
    for (size_t length = 0; length < 2100; ++length) {
      ASSERT_EQ(kernel->hash(&bytes[1], length), Scalar().hash(&bytes[1], length)) << name;
    }
  }
}

TEST(KernelsTest, EqualScalarAtEveryLengthAndAlignmentBetweenGuardPages) {
  Problem problem(2, 3, 600);
  for (size_t length = 0; length <= 600; ++length) {
    ASSERT_NO_FATAL_FAILURE(problem.Check(length, {.at_end = true}));
    for (size_t gap = 0; gap < 64; ++gap) {
      ASSERT_NO_FATAL_FAILURE(problem.Check(length, {.gap = gap, .gap_step = gap % 3}));
    }
  }
}

TEST(KernelsTest, EqualScalarWhenLongBuffersStartAnywhereInACacheLine) {
  Problem problem(3, 5, 2500);
  for (size_t gap = 0; gap < 64; ++gap) {
    ASSERT_NO_FATAL_FAILURE(problem.Check(2048 + 7 * gap, {.gap = gap, .gap_step = gap % 2}));
    ASSERT_NO_FATAL_FAILURE(problem.Check(2048 + gap, {.at_end = true}));
  }
}

TEST(KernelsTest, EqualScalarForEveryShapeOfPass) {
  for (size_t rows = 1; rows <= kernels::kMaxPassRows + 1; ++rows) {
    for (size_t columns = 1; columns <= kernels::kMaxPassColumns + 1; ++columns) {
      for (const Form form : kForms) {
        if ((form == Form::kGray && rows > 3) || (form == Form::kPairsAfterRow && rows < 3))
          continue;
        SCOPED_TRACE(static_cast<int>(form));
        Problem problem(rows, columns, 600, form);
        ASSERT_TRUE(rows == 1 || columns <= rows + 1 || problem.form() == form);
        for (const size_t length : {9U, 600U}) {
          ASSERT_NO_FATAL_FAILURE(problem.Check(length, {.at_end = true}));
        }
      }
    }
  }
}

TEST(KernelsTest, EqualScalarWhenAMatrixMissesAFormByOneCoefficient) {
  for (const auto& [rows, columns] : {std::pair{2U, 4U}, {3U, 5U}, {4U, 4U}, {5U, 7U}, {6U, 6U}}) {
    for (const Form form : kForms) {
      Problem problem(rows, columns, 256, form);
      for (size_t index = 0; index < size_t{rows} * columns; ++index) {
        problem.ChangeCoefficient(index);
        ASSERT_NO_FATAL_FAILURE(problem.Check(256, {})) << static_cast<int>(form) << ", " << index;
        problem.ChangeCoefficient(index);
      }
    }
  }
}

TEST(KernelsTest, EqualScalarInEveryFormAtRandomLengthsAndAlignments) {
  std::mt19937 random(1);
  for (const Form form : kForms) {
    for (int shape = 0; shape < 6; ++shape) {
      const size_t rows = 2 + random() % (form == Form::kGray ? 2 : 9);
      Problem problem(rows, 2 + random() % 24, 4500, form);
      for (int trial = 0; trial < 8; ++trial) {
        const size_t length = random() % (trial % 2 == 0 ? 4500 : 300);
        ASSERT_NO_FATAL_FAILURE(problem.Check(length, {random() % 64, trial < 4, random() % 2}))
            << static_cast<int>(form);
      }
    }
  }
}

TEST(KernelsTest, EqualScalarWhenAMatrixTakesManyPassesAndTiles) {
  for (const auto& [rows, columns] : {std::pair{17U, 3U}, {2U, 41U}, {10U, 23U}, {1U, 255U}}) {
    Problem problem(rows, columns, 9000);
    for (const size_t length : {1U, 4096U, 4097U, 8191U, 8200U, 9000U}) {
      ASSERT_NO_FATAL_FAILURE(problem.Check(length, {}));
      ASSERT_NO_FATAL_FAILURE(problem.Check(length, {.at_end = true}));
    }
  }
}

TEST(KernelsTest, EqualScalarOnLongBuffersHoweverManyTheyAre) {
  for (size_t rows = 1; rows <= 4; ++rows) {
    for (const size_t columns : {1U, 17U}) {
      for (const Form form : {Form::kDense, Form::kXorRow}) {
        Problem problem(rows, columns, 66'000, form);
        ASSERT_NO_FATAL_FAILURE(problem.Check(66'000, {.at_end = true})) << static_cast<int>(form);
      }
    }
  }
}

TEST(KernelsTest, EqualScalarWhenOutputsAreLargeEnoughToBypassTheCaches) {
  for (const auto& [rows, columns, form] : {std::tuple{2U, 2U, Form::kDense},
                                            {9U, 1U, Form::kDense},
                                            {1U, 2U, Form::kXorRow},
                                            {3U, 2U, Form::kGray}}) {
    const size_t length = (size_t{4} << 20) / (rows + columns) + 77;
    Problem problem(rows, columns, length, form);
    ASSERT_NO_FATAL_FAILURE(problem.Check(length, {}));
    ASSERT_NO_FATAL_FAILURE(problem.Check(length, {.at_end = true}));
    ASSERT_NO_FATAL_FAILURE(problem.Check(length, {.gap = 5, .gap_step = 8}));
  }
}

// The test above streams a dense matrix only on CPUs that gain from it.
TEST(KernelsTest, EqualScalarWhenAPassIsToldToBypassTheCaches) {
  constexpr size_t kLength = 5000;
  constexpr size_t kStride = 80 * kernels::kCacheLineBytes;
  Bytes input(kLength);
  std::iota(input.begin(), input.end(), 0);
  const uint8_t* const inputs[] = {input.data()};
  const uint8_t matrix[] = {7, 201};
  const auto run = [&](const Kernel& kernel) {
    Bytes both(2 * kStride);
    uint8_t* const outputs[] = {&both[5], &both[kStride + 5]};
    EXPECT_EQ(kernel.run({matrix, 1, 2, 1, inputs, nullptr, outputs, 0, kLength, true}), kLength);
    return both;
  };
  for (const auto& [name, kernel] : kernels::RunnableKernels()) {
    EXPECT_TRUE(run(*kernel) == run(Scalar())) << name;
  }
}

}  // namespace
}  // namespace weft::kernels_test
