// The well-known codes. All but Reed-Solomon in evaluation form send the message first, as it is.
// Where a word stands for a polynomial that the generator divides, its highest power comes first.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "weft/codes/field.h"
#include "weft/codes/linear_code.h"
#include "weft/codes/polynomial.h"
#include "weft/export.h"

namespace weft::codes {

// The words whose symbols add up to zero.
WEFT_API LinearCode ParityCode(const Field& field, size_t length);

WEFT_API LinearCode RepetitionCode(const Field& field, size_t length);

// The length is 1 + q + ... + q^(r−1) for some r >= 2. The binary ones are BchCode(length, 1).
WEFT_API LinearCode HammingCode(const Field& field, size_t length);

// The multiples of `generator`, which must divide x^length − 1.
WEFT_API LinearCode CyclicCode(const Polynomial& generator, size_t length);

// The binary code with the roots β, β², ..., β^(2·errors), where β has the odd order `length`.
// They lie in `root_field`: by default the least GF(2^r) that has such a β.
WEFT_API LinearCode BchCode(size_t length, size_t errors,
                            const std::optional<Field>& root_field = {});

// Reed-Solomon in evaluation form: the values at the distinct `points` of the polynomial whose
// coefficients are the message, constant term first.
WEFT_API LinearCode ReedSolomonCode(const Field& field, const Word& points, size_t dimension);
// The same at the first powers of field.generator(), and then 0 if `length` is the field's size.
WEFT_API LinearCode ReedSolomonCode(const Field& field, size_t length, size_t dimension);

// The roots β^first, β^(first+1), ... for β = field.generator()^step: libfec's `fcr` and `prim`.
struct ConsecutiveRoots {
  uint32_t first = 1;
  uint32_t step = 1;
};

// Reed-Solomon in cyclic form, shortened if `length` is below the order of β.
WEFT_API LinearCode SystematicReedSolomonCode(const Field& field, size_t length, size_t dimension,
                                              ConsecutiveRoots roots = {});

}  // namespace weft::codes
