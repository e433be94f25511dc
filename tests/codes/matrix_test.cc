#include "weft/codes/matrix.h"

#include <gtest/gtest.h>

#include "tests/codes/random_words.h"
#include "weft/error.h"

namespace weft::codes {
namespace {

TEST(Matrix, SolvesTheWorkedSystems) {
  EXPECT_EQ(Matrix(Field(7), {{3, 4}, {1, 2}}).Solve(Word{2, 0}), (Word{2, 6}));
  const Field field(16, 0x13);
  const auto alpha = [&](int exponent) { return field.Power(2, exponent); };
  const Matrix system(field, {{alpha(1), alpha(11)}, {alpha(3), alpha(6)}});
  EXPECT_EQ(system.Solve(Word{alpha(8), alpha(2)}), (Word{alpha(1), alpha(4)}));
}

TEST(Matrix, GivesNoSolutionWhenThereIsNoneOrMany) {
  const Matrix singular(Field(7), {{1, 2}, {2, 4}});
  EXPECT_EQ(singular.Solve(Word{1, 2}), std::nullopt);
  EXPECT_EQ(singular.Solve(Word{1, 3}), std::nullopt);
  EXPECT_EQ(Matrix(Field(7), {{1, 0}, {0, 1}, {1, 1}}).Solve(Word{1, 1, 3}), std::nullopt);
}

TEST(Matrix, InverseRankAndNullSpaceAgreeOnRandomMatrices) {
  for (const Field& field : {Field(2), Field(3), Field::Bytes(), Field(65521)}) {
    for (uint32_t seed = 0; seed < 40; ++seed) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", GF(" << field.size() << ")");
      std::mt19937 random(seed);
      const size_t size = 1 + random() % 70;
      const Matrix square = RandomMatrix(field, size, size, random);
      const std::optional<Matrix> inverse = square.Inverse();
      ASSERT_EQ(inverse.has_value(), square.Rank() == size);
      EXPECT_TRUE(!inverse || square * *inverse == Matrix::Identity(field, size));

      const Matrix wide = RandomMatrix(field, size, size + 5, random);
      const Matrix basis = wide.NullSpace();
      EXPECT_EQ(wide.Rank() + basis.Rank(), wide.columns());
      EXPECT_EQ(wide * basis.Transposed(), Matrix(field, size, basis.rows()));
    }
  }
}

TEST(Matrix, RefusesRaggedRowsStraySymbolsAndHugeSizes) {
  EXPECT_THROW(Matrix(Field(2), {{1, 0}, {1}}), Error);
  EXPECT_THROW(Matrix(Field(2), {{1, 2}}), Error);
  EXPECT_THROW(Matrix(Field(2), size_t{1} << 40, size_t{1} << 40), Error);
}

}  // namespace
}  // namespace weft::codes
