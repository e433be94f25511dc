#include "weft/codes/field.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "codes/require.h"

namespace weft::codes {
namespace {

bool IsPrime(uint32_t number) {
  for (uint32_t divisor = 2; divisor <= number / divisor; ++divisor) {
    if (number % divisor == 0) return false;
  }
  return number >= 2;
}

// The functions on bits below serve only to build a field's tables, before there is a field.
uint32_t RemainderOfBits(uint32_t bits, uint32_t modulus) {
  const int modulus_zeros = std::countl_zero(modulus);
  while (std::countl_zero(bits) <= modulus_zeros) {
    bits ^= modulus << (modulus_zeros - std::countl_zero(bits));
  }
  return bits;
}

// A proper factor of a polynomial over GF(2), or 0 if it is irreducible.
uint32_t FactorOfBits(uint32_t polynomial) {
  for (uint32_t factor = 2; 2 * std::bit_width(factor) <= std::bit_width(polynomial) + 1;
       ++factor) {
    if (RemainderOfBits(polynomial, factor) == 0) return factor;
  }
  return 0;
}

uint32_t MultiplyWithoutTables(uint32_t a, uint32_t b, uint32_t size, uint32_t polynomial) {
  if (polynomial == 0) return a * b % size;
  uint32_t product = 0;
  for (; b != 0; b >>= 1, a <<= 1) {
    if ((b & 1) != 0) product ^= a;
  }
  return RemainderOfBits(product, polynomial);
}

// 1, element, element², ... until they repeat. The modulus is prime or irreducible.
Word CycleOf(uint32_t element, uint32_t size, uint32_t polynomial) {
  Word powers;
  uint32_t power = 1;
  do {
    powers.push_back(static_cast<Symbol>(power));
    power = MultiplyWithoutTables(power, element, size, polynomial);
  } while (power != 1);
  return powers;
}

uint32_t LeastPrimitivePolynomial(uint32_t size) {
  uint32_t polynomial = size + 1;
  while (FactorOfBits(polynomial) != 0 || CycleOf(2, size, polynomial).size() != size - 1) {
    polynomial += 2;
  }
  return polynomial;
}

// Checks the constructor's arguments, and returns the polynomial to use.
uint32_t ChoosePolynomial(uint32_t size, uint32_t polynomial) {
  const bool is_power_of_two = size >= 2 && std::has_single_bit(size);
  Require(is_power_of_two || IsPrime(size), "field size {} is neither a prime nor a power of two",
          size);
  Require(size <= kMaxFieldSize, "field size {} is past the limit of {}", size, kMaxFieldSize);
  if (polynomial != 0) {
    Require(is_power_of_two, "GF({}) is a prime field, and takes no polynomial", size);
    Require(std::bit_floor(polynomial) == size,
            "polynomial 0x{:X} has degree {}, but GF({}) needs degree {}", polynomial,
            std::bit_width(polynomial) - 1, size, std::countr_zero(size));
    const uint32_t factor = FactorOfBits(polynomial);
    Require(factor == 0, "polynomial 0x{:X} is reducible: 0x{:X} divides it", polynomial, factor);
  }
  if (IsPrime(size)) return 0;
  return polynomial != 0 ? polynomial : LeastPrimitivePolynomial(size);
}

}  // namespace

// `exp` holds the generator's cycle twice and then zeros, and log[0] points past the cycles, so a
// product needs neither a test for zero nor a remainder.
struct Field::Tables {
  std::vector<uint32_t> log;
  Word exp;
};

Field::Field(uint32_t size, uint32_t polynomial)
    : size_(size), polynomial_(ChoosePolynomial(size, polynomial)) {
  const uint32_t period = size - 1;
  Word cycle;
  for (uint32_t element = 1; cycle.size() != period; ++element) {
    cycle = CycleOf(element, size, polynomial_);
  }
  auto tables = std::make_shared<Tables>();
  tables->log.assign(size, 2 * period);
  tables->exp.assign(4 * period + 1, 0);
  for (uint32_t exponent = 0; exponent < period; ++exponent) {
    tables->log[cycle[exponent]] = exponent;
    tables->exp[exponent] = tables->exp[exponent + period] = cycle[exponent];
  }
  log_ = tables->log.data();
  exp_ = tables->exp.data();
  tables_ = std::move(tables);
}

const Field& Field::Bytes() {
  static const Field field(256, 0x11D);
  return field;
}

void Field::Check(std::span<const Symbol> symbols) const {
  // Without an early exit this loop vectorises.
  Symbol largest = 0;
  for (const Symbol symbol : symbols) largest = std::max(largest, symbol);
  if (largest < size_) return;
  for (const Symbol symbol : symbols) {
    Require(symbol < size_, "symbol {} is outside GF({})", symbol, size_);
  }
}

Symbol Field::Divide(Symbol a, Symbol b) const {
  Require(b != 0, "division by zero in GF({})", size_);
  return exp_[log_[a] + (size_ - 1) - log_[b]];
}

Symbol Field::Power(Symbol base, int64_t exponent) const {
  if (base == 0) return exponent < 0 ? Inverse(base) : Symbol{exponent == 0};
  const int64_t period = size_ - 1;
  return exp_[(exponent % period + period) * log_[base] % period];
}

Word Field::Powers(Symbol base, size_t count) const {
  Check({&base, 1});
  Word powers(count, 1);
  for (size_t i = 1; i < count; ++i) powers[i] = Multiply(powers[i - 1], base);
  return powers;
}

uint32_t Field::Order(Symbol a) const {
  Check({&a, 1});
  Require(a != 0, "zero has no multiplicative order");
  return (size_ - 1) / std::gcd(size_ - 1, log_[a]);
}

Word Field::Conjugates(Symbol a) const {
  Check({&a, 1});
  Word conjugates;
  Symbol next = a;
  do {
    conjugates.push_back(next);
    next = Power(next, characteristic());
  } while (next != a);
  return conjugates;
}

Symbol Field::Dot(std::span<const Symbol> a, std::span<const Symbol> b) const {
  Symbol sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum = Add(sum, Multiply(a[i], b[i]));
  return sum;
}

void Field::AddScaled(std::span<Symbol> sum, Symbol factor, std::span<const Symbol> terms) const {
  if (factor == 0) return;
  if (factor == 1 && is_binary()) {
    for (size_t i = 0; i < terms.size(); ++i) sum[i] ^= terms[i];
    return;
  }
  const Symbol* const multiples = exp_ + log_[factor];
  for (size_t i = 0; i < terms.size(); ++i) sum[i] = Add(sum[i], multiples[log_[terms[i]]]);
}

}  // namespace weft::codes
