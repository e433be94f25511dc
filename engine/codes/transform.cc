#include "weft/codes/transform.h"

#include <algorithm>

#include "codes/require.h"

namespace weft::codes {
namespace {

Polynomial PolynomialOf(const Field& field, std::span<const Symbol> coefficients) {
  return Polynomial(field, Word(coefficients.begin(), coefficients.end()));
}

}  // namespace

Word FourierTransform(const Field& field, Symbol root, std::span<const Symbol> signal) {
  Require(field.Order(root) == signal.size(),
          "a transform of length {} needs a root of that order, but {} has order {}", signal.size(),
          root, field.Order(root));
  return PolynomialOf(field, signal).Evaluate(field.Powers(root, signal.size()));
}

// The same transform, read backwards from position 1 and divided by its length.
Word InverseFourierTransform(const Field& field, Symbol root, std::span<const Symbol> spectrum) {
  Word signal = FourierTransform(field, root, spectrum);
  std::reverse(signal.begin() + 1, signal.end());
  const Symbol scale = field.Inverse(field.FromCount(signal.size()));
  for (Symbol& symbol : signal) symbol = field.Multiply(symbol, scale);
  return signal;
}

Word CyclicConvolution(const Field& field, std::span<const Symbol> a, std::span<const Symbol> b) {
  Require(a.size() == b.size(), "a convolution needs words of one length, not {} and {}", a.size(),
          b.size());
  const Polynomial product = PolynomialOf(field, a) * PolynomialOf(field, b);
  Word folded(a.size());
  for (size_t i = 0; i < a.size(); ++i) folded[i] = field.Add(product[i], product[i + a.size()]);
  return folded;
}

ShiftRegister::ShiftRegister(const Polynomial& feedback, const Polynomial& start)
    : feedback_(feedback.Monic()) {
  Require(feedback.degree() >= 1, "a shift register needs a feedback of degree 1 or more");
  state_ = Divide(start, feedback_).remainder.coefficients();
  state_.resize(static_cast<size_t>(feedback.degree()));
}

Symbol ShiftRegister::Step() {
  const Field& field = feedback_.field();
  const Symbol output = state_.front();
  const Symbol carry = state_.back();
  std::copy_backward(state_.begin(), state_.end() - 1, state_.end());
  state_.front() = 0;
  field.AddScaled(state_, field.Negate(carry), {feedback_.coefficients().data(), state_.size()});
  return output;
}

Word ShiftRegister::Sequence(size_t length) {
  Word sequence(length);
  for (Symbol& symbol : sequence) symbol = Step();
  return sequence;
}

}  // namespace weft::codes
