// The coding speeds of every combination of some k, m and shard sizes.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cli/bench/coding_speeds.h"

namespace weft::cli {

inline constexpr size_t kMaxSweepCells = 500;  // A few minutes.

struct Sweep {
  std::vector<int> ks;
  std::vector<int> ms;
  std::vector<uint64_t> shard_sizes;
  std::string matrix;
  size_t threads = 1;

  size_t cell_count() const { return ks.size() * ms.size() * shard_sizes.size(); }
};

struct SweepCell {
  int k = 0;
  int m = 0;
  uint64_t shard_bytes = 0;
  CodingSpeeds speeds;
};

// Throws if there are too many cells, or if one of them cannot be measured.
void CheckSweep(const Sweep& sweep);

// On the kernel in use. The cells are in the order of k, then m, then size.
std::vector<SweepCell> MeasureSweep(const Sweep& sweep);

// One line that says what was measured.
std::string DescribeSweep(const Sweep& sweep);

}  // namespace weft::cli
