#include "weft/codes/bounds.h"

#include <cmath>

#include "codes/binomial.h"

namespace weft::codes {
namespace {

// Above the rounding error of the logarithms, for the longest code.
constexpr double kLogTolerance = 1e-6;

double LogCosetCount(const LinearCode& code) {
  return static_cast<double>(code.length() - code.dimension()) * std::log(code.field().size());
}

// The logarithm of the number of words of each weight up to `radius`.
std::vector<double> LogShellSizes(const LinearCode& code, size_t radius) {
  return LogBinomialTerms(code.length(), code.field().size() - 1, radius);
}

// Whether Σ C(n, i)·(q − 1)^i up to the radius is q^(n−k), modulo a prime above n. Both sides are
// multiplied by radius!, which leaves nothing to divide.
bool BallMatchesCosets(const LinearCode& code, size_t radius) {
  constexpr uint64_t kPrime = 4294967291;
  const uint64_t size = code.field().size();
  uint64_t shell = 1;
  uint64_t ball = 1;
  uint64_t cosets = 1;
  for (size_t i = 1; i <= radius; ++i) {
    shell = shell * (code.length() - i + 1) % kPrime * (size - 1) % kPrime;
    ball = (ball * i + shell) % kPrime;
    cosets = cosets * i % kPrime;
  }
  for (size_t i = code.dimension(); i < code.length(); ++i) cosets = cosets * size % kPrime;
  return ball == cosets;
}

}  // namespace

size_t SingletonBound(const LinearCode& code) { return code.length() - code.dimension() + 1; }

size_t SpherePackingBound(const LinearCode& code) {
  const std::vector<double> shells = LogShellSizes(code, code.length());
  const double room = LogCosetCount(code) + kLogTolerance;
  size_t radius = 0;
  for (double ball = 0; radius < code.length(); ++radius) {
    ball = LogAdd(ball, shells[radius + 1]);
    if (ball > room) break;
  }
  return 2 * radius + 2;
}

bool IsMds(const LinearCode& code) { return code.distance().value == SingletonBound(code); }

// The two numbers can have a million bits. The logarithms compare their leading digits, and the
// residues the rest.
bool IsPerfect(const LinearCode& code) {
  const size_t radius = code.distance().corrects();
  return std::abs(LogSum(LogShellSizes(code, radius)) - LogCosetCount(code)) < kLogTolerance &&
         BallMatchesCosets(code, radius);
}

}  // namespace weft::codes
