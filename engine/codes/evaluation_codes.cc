// Reed-Solomon codes as the values of a polynomial at some points.

#include <algorithm>
#include <memory>
#include <utility>

#include "codes/require.h"
#include "codes/structure.h"
#include "weft/codes/families.h"

namespace weft::codes {
namespace {

// From the values at the first points x to those at the others, y, by Lagrange's formula:
// f(y) = V(y)·Σ f(x[i]) / (V'(x[i])·(y − x[i])), where V vanishes on x.
class Extrapolation {
 public:
  Extrapolation(Field field, const Word& points, const Word& multipliers, size_t dimension)
      : field_(std::move(field)),
        x_(points.data(), points.data() + dimension),
        y_(points.data() + dimension, points.data() + points.size()),
        multipliers_(multipliers) {}

  Word Apply(std::span<const Symbol> values) const {
    Word sum(y_.size());
    ForEachRow(
        [&](size_t row, const Word& entries) { field_.AddScaled(sum, values[row], entries); });
    return sum;
  }

  Matrix AsMatrix(size_t first_row) const {
    Matrix matrix(field_, x_.size() - first_row, y_.size());
    ForEachRow([&](size_t row, const Word& entries) {
      if (row < first_row) return;
      std::copy(entries.begin(), entries.end(), matrix.Row(row - first_row).begin());
    });
    return matrix;
  }

 private:
  // 1 / V'(x[i]) is its multiplier among all the points, times Π (x[i] − y).
  template <typename Visit>
  void ForEachRow(Visit visit) const {
    Word vanishing(y_.size(), 1);
    Word weights = multipliers_;
    for (size_t i = 0; i < x_.size(); ++i) {
      for (size_t j = 0; j < y_.size(); ++j) {
        const Symbol gap = field_.Subtract(y_[j], x_[i]);
        vanishing[j] = field_.Multiply(vanishing[j], gap);
        weights[i] = field_.Multiply(weights[i], field_.Negate(gap));
      }
    }
    Word entries(y_.size());
    for (size_t i = 0; i < x_.size(); ++i) {
      for (size_t j = 0; j < y_.size(); ++j) {
        entries[j] =
            field_.Divide(field_.Multiply(vanishing[j], weights[i]), field_.Subtract(y_[j], x_[i]));
      }
      visit(i, entries);
    }
  }

  Field field_;
  Word x_;
  Word y_;
  Word multipliers_;
};

// EvaluationMultipliers for 1, g, g², ... in linear time. Multiplying every point by g moves the
// list on by one, so neighbouring products differ only by the factors at its ends.
Word GeometricMultipliers(const Field& field, const Word& points) {
  Symbol product = 1;
  for (size_t j = 1; j < points.size(); ++j) {
    product = field.Multiply(product, field.Subtract(1, points[j]));
  }
  Word multipliers = {field.Inverse(product)};
  for (size_t j = 1; j < points.size(); ++j) {
    const Symbol lost = field.Subtract(points[j - 1], points.back());
    const Symbol gained = field.Subtract(points[j], 1);
    const Symbol scale = points[points.size() - 2];
    multipliers.push_back(
        field.Divide(field.Multiply(multipliers.back(), lost), field.Multiply(gained, scale)));
  }
  return multipliers;
}

LinearCode EvaluationCode(const Field& field, const Word& points, const Word& multipliers,
                          size_t dimension) {
  const size_t checks = points.size() - dimension;
  const auto extrapolation =
      std::make_shared<const Extrapolation>(field, points, multipliers, dimension);
  CodeStructure code{.field = field,
                     .layout = Layout::MessageFirst(points.size(), dimension),
                     .distance = {checks + 1, true}};
  code.parity = [extrapolation](auto values) { return extrapolation->Apply(values); };
  code.parity_matrix = [extrapolation](size_t first_row) {
    return extrapolation->AsMatrix(first_row);
  };
  code.message_to_codeword = [field, points](std::span<const Symbol> message) {
    return Polynomial(field, Word(message.begin(), message.end())).Evaluate(points);
  };
  code.information_to_message = [field, points](std::span<const Symbol> values) {
    Word message =
        Polynomial::Interpolate(field, {points.data(), values.size()}, values).coefficients();
    message.resize(values.size());
    return message;
  };
  code.decoder.emplace(field, std::vector<Locator>(points.begin(), points.end()), multipliers,
                       checks);
  code.UseKernels();
  return LinearCode(std::move(code));
}

}  // namespace

LinearCode ReedSolomonCode(const Field& field, const Word& points, size_t dimension) {
  RequireCodeSize(points.size(), dimension);
  return EvaluationCode(field, points, EvaluationMultipliers(field, points), dimension);
}

LinearCode ReedSolomonCode(const Field& field, size_t length, size_t dimension) {
  RequireCodeSize(length, dimension);
  Require(length <= field.size(),
          "a Reed-Solomon code over GF({0}) has a length of at most {0}, not {1}", field.size(),
          length);
  Word points = field.Powers(field.generator(), length);
  if (length < field.size()) {
    return EvaluationCode(field, points, GeometricMultipliers(field, points), dimension);
  }
  // Over the whole field, each product is the derivative of x^q − x.
  points.back() = 0;
  return EvaluationCode(field, points, Word(length, field.Negate(1)), dimension);
}

}  // namespace weft::codes
