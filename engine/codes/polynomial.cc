#include "weft/codes/polynomial.h"

#include <algorithm>
#include <utility>

#include "codes/require.h"

namespace weft::codes {
namespace {

void RequireSameField(const Polynomial& a, const Polynomial& b) {
  Require(a.field() == b.field(), "the polynomials are over different fields");
}

}  // namespace

Polynomial::Polynomial(Field field, Word coefficients)
    : field_(std::move(field)), coefficients_(std::move(coefficients)) {
  field_.Check(coefficients_);
  Trim();
}

Polynomial Polynomial::FromBits(const Field& field, uint64_t bits) {
  Word coefficients;
  for (; bits != 0; bits >>= 1) coefficients.push_back(bits & 1);
  return Polynomial(field, std::move(coefficients));
}

Polynomial Polynomial::Monomial(const Field& field, size_t power) {
  Word coefficients(power);
  coefficients.push_back(1);
  return Polynomial(field, std::move(coefficients));
}

Polynomial Polynomial::FromRoots(const Field& field, std::span<const Symbol> roots) {
  field.Check(roots);
  // The product so far fills the top of the array, so moving its start down multiplies it by x.
  Word product(roots.size() + 1);
  product.back() = 1;
  size_t start = roots.size();
  for (const Symbol root : roots) {
    for (size_t i = --start; i < roots.size(); ++i) {
      product[i] = field.Subtract(product[i], field.Multiply(root, product[i + 1]));
    }
  }
  return Polynomial(field, std::move(product));
}

// Newton's form: each step adds a multiple of the polynomial that vanishes at the earlier points.
Polynomial Polynomial::Interpolate(const Field& field, std::span<const Symbol> points,
                                   std::span<const Symbol> values) {
  Require(points.size() == values.size(), "there are {} points but {} values", points.size(),
          values.size());
  field.Check(values);
  Polynomial result(field);
  Polynomial vanishing(field, {1});
  for (size_t i = 0; i < points.size(); ++i) {
    const Symbol scale = vanishing.Evaluate(points[i]);
    Require(scale != 0, "point {} is repeated", points[i]);
    const Symbol gap = field.Subtract(values[i], result.Evaluate(points[i]));
    result.AddScaled(field.Divide(gap, scale), vanishing);
    vanishing = FromRoots(field, points.subspan(i, 1)) * vanishing;
  }
  return result;
}

Symbol Polynomial::Evaluate(Symbol point) const { return Evaluate({&point, 1}).front(); }

// Horner's rule at all the points in step, so that the table look-ups of one step overlap.
Word Polynomial::Evaluate(std::span<const Symbol> points) const {
  field_.Check(points);
  Word values(points.size());
  for (size_t power = coefficients_.size(); power-- > 0;) {
    const Symbol coefficient = coefficients_[power];
    for (size_t i = 0; i < points.size(); ++i) {
      values[i] = field_.Add(field_.Multiply(values[i], points[i]), coefficient);
    }
  }
  return values;
}

Polynomial Polynomial::Derivative() const {
  Word derivative(is_zero() ? 0 : coefficients_.size() - 1);
  for (size_t power = 1; power < coefficients_.size(); ++power) {
    derivative[power - 1] = field_.Multiply(field_.FromCount(power), coefficients_[power]);
  }
  return Polynomial(field_, std::move(derivative));
}

Polynomial Polynomial::Monic() const {
  Polynomial monic(field_);
  if (!is_zero()) monic.AddScaled(field_.Inverse(coefficients_.back()), *this);
  return monic;
}

void Polynomial::AddScaled(Symbol factor, const Polynomial& other, size_t shift) {
  if (&other == this) return AddScaled(factor, Polynomial(other), shift);
  RequireSameField(*this, other);
  field_.Check({&factor, 1});
  coefficients_.resize(std::max(coefficients_.size(), other.coefficients_.size() + shift));
  field_.AddScaled(std::span(coefficients_).subspan(shift), factor, other.coefficients_);
  Trim();
}

Polynomial Polynomial::operator+(const Polynomial& other) const {
  Polynomial sum = *this;
  sum.AddScaled(1, other);
  return sum;
}

Polynomial Polynomial::operator-(const Polynomial& other) const {
  Polynomial difference = *this;
  difference.AddScaled(field_.Negate(1), other);
  return difference;
}

Polynomial Polynomial::operator*(const Polynomial& other) const {
  RequireSameField(*this, other);
  Word product(coefficients_.size() + other.coefficients_.size());
  for (size_t power = 0; power < coefficients_.size(); ++power) {
    field_.AddScaled(std::span(product).subspan(power), coefficients_[power], other.coefficients_);
  }
  return Polynomial(field_, std::move(product));
}

void Polynomial::Trim() {
  while (!coefficients_.empty() && coefficients_.back() == 0) coefficients_.pop_back();
}

Division Divide(const Polynomial& dividend, const Polynomial& divisor) {
  RequireSameField(dividend, divisor);
  Require(!divisor.is_zero(), "division by the zero polynomial");
  const Field& field = dividend.field();
  Polynomial remainder = dividend;
  Word quotient(dividend.coefficients().size());
  while (remainder.degree() >= divisor.degree()) {
    const auto shift = static_cast<size_t>(remainder.degree() - divisor.degree());
    quotient[shift] = field.Divide(remainder.coefficients().back(), divisor.coefficients().back());
    remainder.AddScaled(field.Negate(quotient[shift]), divisor, shift);
  }
  return {Polynomial(field, std::move(quotient)), std::move(remainder)};
}

Bezout ExtendedEuclid(const Polynomial& a, const Polynomial& b) {
  RequireSameField(a, b);
  const Field& field = a.field();
  const Polynomial zero(field);
  const Polynomial one(field, {1});
  Bezout current{a, one, zero};
  Bezout next{b, zero, one};
  while (!next.gcd.is_zero()) {
    const Division division = Divide(current.gcd, next.gcd);
    current = {division.remainder, current.a_factor - division.quotient * next.a_factor,
               current.b_factor - division.quotient * next.b_factor};
    std::swap(current, next);
  }
  if (current.gcd.is_zero()) return current;
  const Polynomial scale(field, {field.Inverse(current.gcd.coefficients().back())});
  return {scale * current.gcd, scale * current.a_factor, scale * current.b_factor};
}

Polynomial MinimalPolynomial(const Field& field, Symbol element) {
  return Polynomial::FromRoots(field, field.Conjugates(element));
}

// `current` annihilates the first `seen` terms. `earlier` is what it was before its degree last
// grew, and `earlier_miss` is by how much that missed the term at `earlier_window`. A multiple of
// it, shifted to line the two windows up, cancels a new miss and disturbs no earlier term.
Polynomial ShortestRecurrence(const Field& field, std::span<const Symbol> sequence) {
  field.Check(sequence);
  Word current(sequence.size() + 1);
  Word earlier(sequence.size() + 1);
  Word grown(sequence.size() + 1);
  current[0] = 1;
  size_t current_terms = 1;
  size_t earlier_terms = 0;
  size_t earlier_window = 0;  // One more than the index at which that window starts.
  Symbol earlier_miss = 1;
  for (size_t seen = 0; seen < sequence.size(); ++seen) {
    const size_t window = seen + 2 - current_terms;
    const Symbol miss = field.Dot({current.data(), current_terms}, sequence.subspan(window - 1));
    if (miss == 0) continue;
    const Symbol factor = field.Negate(field.Divide(miss, earlier_miss));
    if (window <= earlier_window) {
      field.AddScaled(std::span(current).subspan(earlier_window - window), factor,
                      {earlier.data(), earlier_terms});
      continue;
    }
    const size_t shift = window - earlier_window;
    std::fill_n(grown.data(), shift, 0);
    std::copy_n(current.data(), current_terms, grown.data() + shift);
    field.AddScaled(grown, factor, {earlier.data(), earlier_terms});
    earlier.swap(current);
    current.swap(grown);
    earlier_terms = std::exchange(current_terms, current_terms + shift);
    earlier_window = window;
    earlier_miss = miss;
  }
  current.resize(current_terms);
  return Polynomial(field, std::move(current));
}

}  // namespace weft::codes
