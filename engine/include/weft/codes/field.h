#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "weft/export.h"

namespace weft::codes {

// An element of a field: a residue in GF(p); in GF(2^r), bit i is the coefficient of x^i.
using Symbol = uint16_t;
using Word = std::vector<Symbol>;

inline constexpr uint32_t kMaxFieldSize = 65536;

// GF(p) or GF(2^r). Copies share one set of tables, and threads may share a field.
//
// Arithmetic on symbols trusts that they are below size(): pass outside input through Check first.
// The rest of the library does so itself.
class WEFT_API Field {
 public:
  // `size` is a prime or a power of two, at most kMaxFieldSize. GF(2^r) is taken modulo
  // `polynomial`, which must be irreducible; 0 picks the least primitive one (0x11D for GF(256)).
  explicit Field(uint32_t size, uint32_t polynomial = 0);

  // GF(256) modulo 0x11D: the field of the storage codec and the SIMD kernels.
  static const Field& Bytes();

  uint32_t size() const { return size_; }
  uint32_t characteristic() const { return is_binary() ? 2 : size_; }
  bool is_binary() const { return size_ % 2 == 0; }
  // 0 in a prime field.
  uint32_t polynomial() const { return polynomial_; }
  // The least element whose powers are all the non-zero ones.
  Symbol generator() const { return exp_[1]; }

  // Throws kInvalidArgument, naming the first symbol that is outside the field.
  void Check(std::span<const Symbol> symbols) const;

  Symbol Add(Symbol a, Symbol b) const {
    if (is_binary()) return a ^ b;
    const uint32_t sum = uint32_t{a} + b;
    return static_cast<Symbol>(sum >= size_ ? sum - size_ : sum);
  }
  Symbol Negate(Symbol a) const {
    return is_binary() || a == 0 ? a : static_cast<Symbol>(size_ - a);
  }
  Symbol Subtract(Symbol a, Symbol b) const { return Add(a, Negate(b)); }
  Symbol Multiply(Symbol a, Symbol b) const { return exp_[log_[a] + log_[b]]; }
  // Dividing by zero throws kInvalidArgument, here and in Inverse and Power.
  Symbol Divide(Symbol a, Symbol b) const;
  Symbol Inverse(Symbol a) const { return Divide(1, a); }
  // Any exponent; 0^0 is 1.
  Symbol Power(Symbol base, int64_t exponent) const;
  // 1, base, base², ...: `count` of them.
  Word Powers(Symbol base, size_t count) const;
  // 1 + 1 + ... + 1, `count` times.
  Symbol FromCount(size_t count) const { return static_cast<Symbol>(count % characteristic()); }

  // The least n > 0 with a^n = 1. `a` is not zero.
  uint32_t Order(Symbol a) const;
  // a, a^p, a^(p²), ... until they repeat, where p is the characteristic.
  Word Conjugates(Symbol a) const;

  // Σ a[i]·b[i], over the length of `a`. `b` is at least as long.
  Symbol Dot(std::span<const Symbol> a, std::span<const Symbol> b) const;
  // sum[i] += factor·terms[i], over the length of `terms`. `sum` is at least as long.
  void AddScaled(std::span<Symbol> sum, Symbol factor, std::span<const Symbol> terms) const;

  bool operator==(const Field& other) const {
    return size_ == other.size_ && polynomial_ == other.polynomial_;
  }

 private:
  struct Tables;

  uint32_t size_;
  uint32_t polynomial_;
  std::shared_ptr<const Tables> tables_;
  const uint32_t* log_ = nullptr;
  const Symbol* exp_ = nullptr;
};

}  // namespace weft::codes
