#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace weft::cli {

inline constexpr uint64_t kMaxBenchMemoryBytes = uint64_t{4} << 30;

// In data bytes a second, over all threads.
struct KernelSpeed {
  std::string_view kernel;
  double encode = 0;
  double rebuild = 0;  // Of the first m shards, from the others.
};

// For each kernel that this CPU runs, slowest first. Each thread codes one stripe of its own over
// and over. Throws kLimit if the stripes take more than kMaxBenchMemoryBytes.
std::vector<KernelSpeed> MeasureKernels(int k, int m, uint64_t shard_bytes, size_t threads);

}  // namespace weft::cli
