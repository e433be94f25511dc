// Fourier transforms, convolutions and shift registers over a finite field.
#pragma once

#include <cstddef>
#include <span>

#include "weft/codes/field.h"
#include "weft/codes/polynomial.h"
#include "weft/export.h"

namespace weft::codes {

// spectrum[j] = Σ signal[i]·root^(i·j). The order of `root` must be the length of the signal.
WEFT_API Word FourierTransform(const Field& field, Symbol root, std::span<const Symbol> signal);
WEFT_API Word InverseFourierTransform(const Field& field, Symbol root,
                                      std::span<const Symbol> spectrum);

// result[j] = Σ a[i]·b[(j − i) mod n], for two words of any one length n.
WEFT_API Word CyclicConvolution(const Field& field, std::span<const Symbol> a,
                                std::span<const Symbol> b);

// A linear feedback shift register. Its state is a polynomial modulo `feedback`, and each step
// multiplies that by x. A primitive feedback of degree r gives the longest period, q^r − 1.
class WEFT_API ShiftRegister {
 public:
  // The degree of `feedback` is at least 1.
  ShiftRegister(const Polynomial& feedback, const Polynomial& start);

  // As many coefficients as the degree of the feedback, constant term first.
  const Word& state() const { return state_; }

  // Puts out the constant term of the state, and steps.
  Symbol Step();
  Word Sequence(size_t length);

 private:
  Polynomial feedback_;
  Word state_;
};

}  // namespace weft::codes
