// Codes whose words, read with the highest power first, are the multiples of one polynomial.

#include <algorithm>
#include <utility>

#include "codes/require.h"
#include "codes/structure.h"
#include "weft/codes/families.h"
#include "weft/codes/transform.h"

namespace weft::codes {
namespace {

// Writes −remainder with the highest power first: what makes the dividend a multiple.
void WriteParity(const Field& field, std::span<const Symbol> remainder, std::span<Symbol> parity) {
  std::transform(remainder.begin(), remainder.end(), parity.rbegin(),
                 [&](Symbol symbol) { return field.Negate(symbol); });
}

CodeStructure MultiplesOf(const Polynomial& generator, size_t length) {
  const auto checks = static_cast<size_t>(generator.degree());
  RequireCodeSize(length, length - std::min(checks, length));
  CodeStructure code{.field = generator.field(),
                     .layout = Layout::MessageFirst(length, length - checks),
                     .generator_polynomial = generator};
  code.parity = [generator, length, checks](std::span<const Symbol> message) {
    Word shifted(length);
    std::copy(message.begin(), message.end(), shifted.rbegin());
    const Division division = Divide(Polynomial(generator.field(), std::move(shifted)), generator);
    Word parity(checks);
    WriteParity(generator.field(), division.remainder.coefficients(), parity);
    return parity;
  };
  // From the last row up, the remainders of x^checks, x^(checks+1) and so on.
  code.parity_matrix = [generator, length, checks](size_t first_row) {
    const Field& field = generator.field();
    Matrix parity(field, length - checks - first_row, checks);
    if (checks == 0) return parity;
    ShiftRegister power(generator, Polynomial::Monomial(field, checks));
    for (size_t row = parity.rows(); row-- > 0; power.Step()) {
      WriteParity(field, power.state(), parity.Row(row));
    }
    return parity;
  };
  return code;
}

// For the words that vanish at `count` powers of `base`, from base^first on.
void AddRootDecoder(CodeStructure& code, const Field& field, Symbol base, uint32_t first,
                    size_t count) {
  const Word powers = field.Powers(base, code.layout.length());
  const std::vector<Locator> locators(powers.rbegin(), powers.rend());
  Word multipliers = field.Powers(field.Power(base, first), powers.size());
  std::reverse(multipliers.begin(), multipliers.end());
  code.decoder.emplace(field, locators, std::move(multipliers), count);
  code.distance = {count + 1, false};
}

Field LeastRootField(size_t length) {
  uint32_t size = 4;
  while (size <= kMaxFieldSize && (size - 1) % length != 0) size *= 2;
  Require(size <= kMaxFieldSize,
          "the length of a BCH code must divide 2^r - 1 for some r up to 16, and {} does not; "
          "shorten a longer code",
          length);
  return Field(size);
}

}  // namespace

LinearCode CyclicCode(const Polynomial& generator, size_t length) {
  Require(!generator.is_zero(), "the generator polynomial is zero");
  RequireCodeSize(length, 1);
  const Field& field = generator.field();
  const Polynomial cycle = Polynomial::Monomial(field, length) - Polynomial::Monomial(field, 0);
  Require(Divide(cycle, generator).remainder.is_zero(),
          "the generator polynomial does not divide x^{0} - 1, so it makes no cyclic code of "
          "length {0}",
          length);
  CodeStructure code = MultiplesOf(generator.Monic(), length);
  code.UseKernels();
  return LinearCode(std::move(code));
}

LinearCode BchCode(size_t length, size_t errors, const std::optional<Field>& root_field) {
  RequireCodeSize(length, 1);
  Require(errors >= 1, "a BCH code corrects at least 1 error");
  Require(errors <= (length - 1) / 2, "a code of length {} cannot correct {} errors: at most {}",
          length, errors, (length - 1) / 2);
  const Field field = root_field ? *root_field : LeastRootField(length);
  Require(field.is_binary() && (field.size() - 1) % length == 0,
          "GF({}) cannot hold the roots of a binary BCH code of length {}: that takes a GF(2^r) "
          "where the length divides 2^r - 1",
          field.size(), length);
  const Symbol base =
      field.Power(field.generator(), static_cast<int64_t>((field.size() - 1) / length));
  const Word powers = field.Powers(base, length);

  const Field bits(2);
  Polynomial generator(bits, {1});
  std::vector<bool> is_root(field.size());
  for (size_t exponent = 1; exponent <= 2 * errors; ++exponent) {
    if (is_root[powers[exponent]]) continue;
    for (const Symbol conjugate : field.Conjugates(powers[exponent])) is_root[conjugate] = true;
    generator =
        Polynomial(bits, MinimalPolynomial(field, powers[exponent]).coefficients()) * generator;
  }
  // Conjugates may carry the run of roots on, and each one more raises the distance.
  size_t run = 2 * errors;
  while (run + 1 < length && is_root[powers[run + 1]]) ++run;

  CodeStructure code = MultiplesOf(generator, length);
  AddRootDecoder(code, field, base, 1, run);
  return LinearCode(std::move(code));
}

LinearCode SystematicReedSolomonCode(const Field& field, size_t length, size_t dimension,
                                     ConsecutiveRoots roots) {
  RequireCodeSize(length, dimension);
  Require(length < field.size(),
          "a systematic Reed-Solomon code over GF({}) has a length of at most {}, not {}",
          field.size(), field.size() - 1, length);
  const Symbol base = field.Power(field.generator(), roots.step);
  Require(length <= field.Order(base), "a root step of {} allows a length of at most {}, not {}",
          roots.step, field.Order(base), length);
  Word zeros = field.Powers(base, length - dimension);
  for (Symbol& zero : zeros) zero = field.Multiply(zero, field.Power(base, roots.first));
  CodeStructure code = MultiplesOf(Polynomial::FromRoots(field, zeros), length);
  AddRootDecoder(code, field, base, roots.first, zeros.size());
  code.UseKernels();
  return LinearCode(std::move(code));
}

}  // namespace weft::codes
