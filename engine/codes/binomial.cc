#include "codes/binomial.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace weft::codes {

std::vector<double> LogBinomialTerms(size_t n, double ratio, size_t last) {
  std::vector<double> terms(std::min(last, n) + 1);
  for (size_t i = 1; i < terms.size(); ++i) {
    terms[i] =
        terms[i - 1] + std::log(ratio * static_cast<double>(n - i + 1) / static_cast<double>(i));
  }
  return terms;
}

double BinomialTerm(size_t n, double ratio, size_t i) {
  return i > n ? 0 : std::exp(LogBinomialTerms(n, ratio, i).back());
}

double LogAdd(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return std::isinf(low) ? high : high + std::log1p(std::exp(low - high));
}

double LogSum(std::span<const double> logarithms) {
  return std::accumulate(logarithms.begin(), logarithms.end(),
                         -std::numeric_limits<double>::infinity(), LogAdd);
}

}  // namespace weft::codes
