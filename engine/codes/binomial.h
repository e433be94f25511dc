// Sums of binomial terms, as natural logarithms so that no size overflows.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace weft::codes {

// ln(C(n, i)·ratio^i) for i from 0 to min(last, n). The ratio is finite and not negative.
std::vector<double> LogBinomialTerms(size_t n, double ratio, size_t last);

// C(n, i)·ratio^i, which may be infinite.
double BinomialTerm(size_t n, double ratio, size_t i);

// ln(e^a + e^b).
double LogAdd(double a, double b);
double LogSum(std::span<const double> logarithms);

}  // namespace weft::codes
