#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "weft/codes/field.h"
#include "weft/export.h"

namespace weft::codes {

// A polynomial over a field. Mixing two fields in one operation throws kInvalidArgument.
class WEFT_API Polynomial {
 public:
  // Constant term first; none makes the zero polynomial.
  explicit Polynomial(Field field, Word coefficients = {});

  // Bit i is the coefficient of x^i: 0xB is x³ + x + 1.
  static Polynomial FromBits(const Field& field, uint64_t bits);
  // x^power.
  static Polynomial Monomial(const Field& field, size_t power);
  // Π (x − root).
  static Polynomial FromRoots(const Field& field, std::span<const Symbol> roots);
  // The polynomial of degree below points.size() that takes these values at these distinct points.
  static Polynomial Interpolate(const Field& field, std::span<const Symbol> points,
                                std::span<const Symbol> values);

  const Field& field() const { return field_; }
  // Constant term first, with no zero at the end.
  const Word& coefficients() const { return coefficients_; }
  bool is_zero() const { return coefficients_.empty(); }
  // −1 for the zero polynomial.
  int degree() const { return static_cast<int>(coefficients_.size()) - 1; }
  // The coefficient of x^power, for any power.
  Symbol operator[](size_t power) const {
    return power < coefficients_.size() ? coefficients_[power] : Symbol{0};
  }

  Symbol Evaluate(Symbol point) const;
  Word Evaluate(std::span<const Symbol> points) const;
  Polynomial Derivative() const;
  // The multiple whose leading coefficient is 1. Zero stays zero.
  Polynomial Monic() const;

  // Adds factor·x^shift·other in place.
  void AddScaled(Symbol factor, const Polynomial& other, size_t shift = 0);

  Polynomial operator+(const Polynomial& other) const;
  Polynomial operator-(const Polynomial& other) const;
  Polynomial operator*(const Polynomial& other) const;
  bool operator==(const Polynomial& other) const = default;

 private:
  void Trim();

  Field field_;
  Word coefficients_;
};

struct Division {
  Polynomial quotient;
  Polynomial remainder;
};

// Throws kInvalidArgument if `divisor` is zero.
WEFT_API Division Divide(const Polynomial& dividend, const Polynomial& divisor);

// gcd = a_factor·a + b_factor·b, and gcd is monic unless both a and b are zero.
struct Bezout {
  Polynomial gcd;
  Polynomial a_factor;
  Polynomial b_factor;
};

WEFT_API Bezout ExtendedEuclid(const Polynomial& a, const Polynomial& b);

// The monic polynomial of least degree with this root whose coefficients lie in the prime field.
WEFT_API Polynomial MinimalPolynomial(const Field& field, Symbol element);

// The monic c of least degree with Σ c[t]·sequence[i+t] = 0 wherever that fits in the sequence:
// the shortest shift register that puts it out (Berlekamp-Massey).
WEFT_API Polynomial ShortestRecurrence(const Field& field, std::span<const Symbol> sequence);

}  // namespace weft::codes
