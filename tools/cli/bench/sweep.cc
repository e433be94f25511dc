#include "cli/bench/sweep.h"

#include <fmt/format.h>

#include <algorithm>

#include "cli/command.h"
#include "cli/units.h"
#include "weft/kernels.h"

namespace weft::cli {

void CheckSweep(const Sweep& sweep) {
  if (sweep.cell_count() > kMaxSweepCells) {
    UsageError(fmt::format("these lists make {} combinations, and a sweep takes at most {}",
                           sweep.cell_count(), kMaxSweepCells));
  }
  for (const int k : sweep.ks) {
    for (const int m : sweep.ms) {
      RequireStripesFit(Codec(k, m, sweep.matrix), std::ranges::max(sweep.shard_sizes),
                        sweep.threads);
    }
  }
}

std::vector<SweepCell> MeasureSweep(const Sweep& sweep) {
  std::vector<SweepCell> cells;
  for (const int k : sweep.ks) {
    for (const int m : sweep.ms) {
      const Codec codec(k, m, sweep.matrix);
      for (const uint64_t size : sweep.shard_sizes) {
        cells.push_back({k, m, size, MeasureCoding(codec, size, sweep.threads)});
      }
    }
  }
  return cells;
}

std::string DescribeSweep(const Sweep& sweep) {
  return fmt::format("The {} matrix on {}, in memory, {}; speeds count data bytes", sweep.matrix,
                     KernelInUse(), FormatCount(sweep.threads, "thread"));
}

}  // namespace weft::cli
