#include "kernels/transform.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <numeric>
#include <random>
#include <set>

#include "kernels/gf256.h"
#include "tests/kernels/guarded_buffer.h"

namespace weft::kernels_test {
namespace {

using kernels::Line;

class TransformTest : public testing::TestWithParam<kernels::NamedKernel> {
 protected:
  ~TransformTest() override {
    if (HasFailure()) ADD_FAILURE() << "seed " << seed_;
  }

  size_t Below(size_t bound) { return random_() % bound; }
  uint8_t NonZero() { return static_cast<uint8_t>(1 + Below(255)); }

  // Two runs of points that meet or lie apart, some with gaps, and scales of each kind.
  void ChooseLines(size_t most) {
    const size_t columns = 5 + Below(std::min<size_t>(most, 246));
    const size_t rows = 5 + Below(std::min(most, 252 - columns));
    const size_t start = Below(2) == 0 ? columns : 256 - rows;
    const size_t shift = Below(3) == 0 ? Below(256) : 0;
    columns_.clear();
    rows_.clear();
    for (size_t i = 0; i < columns; ++i) columns_.push_back({static_cast<uint8_t>(i ^ shift), 1});
    for (size_t i = 0; i < rows; ++i)
      rows_.push_back({static_cast<uint8_t>((start + i) ^ shift), 1});
    const bool interpolates = Below(2) == 0;
    for (std::vector<Line>* side : {&rows_, &columns_}) {
      const bool is_scaled = Below(3) == 0;
      for (Line& line : *side) {
        const uint8_t distances = gf256::kExp[kernels::LogOfDistances(line.point, columns_)];
        if (interpolates) line.scale = side == &rows_ ? distances : gf256::Divide(1, distances);
        if (is_scaled) line.scale = NonZero();
      }
    }
    for (std::vector<Line>* side : {&rows_, &columns_}) {
      if (Below(4) == 0) std::erase_if(*side, [&](Line) { return Below(4) == 0; });
      if (Below(4) == 0) std::ranges::shuffle(*side, random_);
    }
  }

  // Every buffer ends at a page that faults, or starts behind one.
  void ExpectTheProduct(const kernels::Transform& transform, size_t begin, size_t end,
                        size_t step = 1) {
    const bool at_end = Below(2) == 0;
    std::deque<GuardedBuffer> memory;
    std::vector<uint8_t*> buffers;
    for (size_t i = 0; i < columns_.size() + rows_.size(); ++i) {
      const std::span<uint8_t> bytes = memory.emplace_back(end).bytes();
      buffers.push_back(at_end ? bytes.last(end).data() : bytes.data());
      std::ranges::fill(bytes, 0xA5);
      for (size_t at = 0; i < columns_.size() && at < end; at += step)
        buffers[i][at] = static_cast<uint8_t>(random_());
    }
    const std::span all(buffers);
    transform.Run(all.first(columns_.size()), all.last(rows_.size()), begin, end, true);
    std::vector<uint8_t> entries(columns_.size());
    for (size_t row = 0; row < rows_.size(); ++row) {
      std::ranges::transform(columns_, entries.begin(), [&](Line column) {
        return gf256::Divide(gf256::Multiply(rows_[row].scale, column.scale),
                             rows_[row].point ^ column.point);
      });
      const uint8_t* output = buffers[columns_.size() + row];
      for (size_t at = 0; at < end; at += step) {
        uint8_t sum = 0;
        for (size_t j = 0; j < entries.size(); ++j)
          sum ^= gf256::Multiply(entries[j], buffers[j][at]);
        ASSERT_EQ(output[at], at < begin ? 0xA5 : sum) << "row " << row << ", byte " << at;
      }
      const std::span<uint8_t> bytes = memory[columns_.size() + row].bytes();
      const std::span rest = at_end ? bytes.first(bytes.size() - end) : bytes.subspan(end);
      ASSERT_TRUE(std::ranges::all_of(rest, [](uint8_t byte) { return byte == 0xA5; }));
    }
  }

  std::vector<Line> rows_;
  std::vector<Line> columns_;

 private:
  const int seed_ = GTEST_FLAG_GET(shuffle) ? testing::UnitTest::GetInstance()->random_seed() : 1;
  std::mt19937_64 random_{static_cast<uint64_t>(seed_)};
};

// The costs are random too, so that plans of every shape run on every kernel.
TEST_P(TransformTest, GivesTheProductByAnyPlan) {
  std::set<std::string> seen;
  for (int trial = 0; trial < 160; ++trial) {
    ChooseLines(trial % 8 == 0 ? 256 : 40);
    kernels::Kernel kernel = *GetParam().kernel;
    kernel.costs.product *= 1 + Below(6);
    kernel.costs.scaling *= Below(3);
    kernel.layer_levels = 1 + Below(kernel.layer_levels);
    const auto plan = PlanTransform(kernel, rows_, columns_);
    if (!plan) continue;
    SCOPED_TRACE(testing::Message() << "trial " << trial);
    seen.insert(plan->head.empty()                                 ? "no head"
                : plan->inputs.terminals.size() == columns_.size() ? "a head"
                                                                   : "a head that feeds");
    seen.insert(plan->inputs.is_scaled ? "scaled inputs" : "even inputs");
    seen.insert(plan->outputs.is_scaled ? "scaled outputs" : "even outputs");
    seen.insert(plan->layers.size() == 1 ? "one layer" : "several layers");
    const size_t begin = Below(2) * Below(70);
    const size_t length = kernels::Transform::kLeastBytes + Below(trial % 8 == 1 ? 2500 : 200);
    ASSERT_NO_FATAL_FAILURE(ExpectTheProduct({kernel, *plan, columns_}, begin, begin + length));
  }
  EXPECT_EQ(seen.size(), 9) << testing::PrintToString(seen);
}

TEST_P(TransformTest, GivesTheProductOfBuffersThatAreWrittenPastTheCaches) {
  for (uint8_t point = 0; point < 44; ++point)
    (point < 16 ? columns_ : rows_).push_back({point, 1});
  const auto plan = PlanTransform(*GetParam().kernel, rows_, columns_);
  ASSERT_TRUE(plan);
  const kernels::Transform transform(*GetParam().kernel, plan.value(), columns_);
  for (const size_t length : {size_t{400'000}, size_t{400'017}})
    ExpectTheProduct(transform, 0, length, 61);
}

INSTANTIATE_TEST_SUITE_P(Kernels, TransformTest, testing::ValuesIn(kernels::RunnableKernels()),
                         [](const auto& named) {
                           std::string name(named.param.name);
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

}  // namespace
}  // namespace weft::kernels_test
