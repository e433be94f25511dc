// Scaled Cauchy matrices. The parity of a Reed-Solomon code is one, and so is whatever gives any of
// its shards from any k others.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace weft::kernels {

// A row or a column. The entry where two meet is the product of their scales over the sum of their
// points. No scale is zero, and no two lines of a matrix have the same point.
struct Line {
  uint8_t point;
  uint8_t scale;
};
using Lines = std::span<const Line>;

// Room for any matrix's rows or columns, which takes no allocation.
class LineList {
 public:
  // Calls `make(i)` for each.
  LineList(size_t count, const auto& make) : count_(count) {
    for (size_t i = 0; i < count; ++i) lines_[i] = make(i);
  }

  operator Lines() const { return {lines_.data(), count_}; }  // NOLINT(google-explicit-constructor)

 private:
  size_t count_;
  std::array<Line, 256> lines_;
};

// Row after row, in the place of what `entries` held.
void MakeCauchyEntries(Lines rows, Lines columns, std::vector<uint8_t>& entries);

// The product of the sums of `point` and each other point of these, as a logarithm.
size_t LogOfDistances(uint8_t point, Lines others);

}  // namespace weft::kernels
