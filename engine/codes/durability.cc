#include "weft/codes/durability.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "codes/binomial.h"
#include "codes/require.h"

namespace weft::codes {

// No disk holds two blocks of a stripe. So a disk that is larger than an even share takes one block
// of every stripe and has room left, and the others share the remaining blocks.
uint64_t UsableBytes(std::span<const uint64_t> disk_bytes, size_t k, size_t m) {
  Require(k >= 1, "k must be at least 1");
  if (k > disk_bytes.size() || m > disk_bytes.size() - k) return 0;
  std::vector<uint64_t> sizes(disk_bytes.begin(), disk_bytes.end());
  std::sort(sizes.begin(), sizes.end(), std::greater<>());
  uint64_t total = 0;
  for (const uint64_t size : sizes) {
    RequireWithinLimit(size <= std::numeric_limits<uint64_t>::max() - total,
                       "the disks add up to more than the limit of 16 EiB");
    total += size;
  }
  size_t blocks = k + m;
  for (auto size = sizes.begin(); *size > total / blocks; --blocks) total -= *size++;
  return total / blocks * k + total % blocks * k / blocks;
}

std::vector<size_t> RoomierKs(std::span<const uint64_t> disk_bytes, size_t k, size_t m) {
  constexpr size_t kMostNamed = 2;
  const auto room = [&](size_t data) { return UsableBytes(disk_bytes, data, m); };
  const uint64_t least = room(k) + room(k) / 10;
  std::vector<size_t> roomier;
  for (size_t narrower = 1; narrower < k; ++narrower) {
    if (room(narrower) > least) roomier.push_back(narrower);
  }
  std::ranges::stable_sort(roomier, std::greater<>(), room);
  roomier.resize(std::min(roomier.size(), kMostNamed));
  return roomier;
}

// Disks fail at the rate λ and are back after T, so while nothing is lost, the share of the time
// with i disks down is in proportion to C(disks, i)·(λT)^i, for i up to m (Engset's distribution,
// which depends only on the mean of T). Data is lost when one more fails while m are down.
double AnnualLossProbability(const FailureModel& model, size_t m) {
  constexpr double kSecondsPerYear = 365.25 * 24 * 3600;
  Require(model.annual_failure_rate >= 0 && model.annual_failure_rate < 1,
          "an annual failure rate must be at least 0 and below 1, not {}",
          model.annual_failure_rate);
  Require(model.repair_seconds >= 0 && std::isfinite(model.repair_seconds),
          "a repair cannot take {} seconds", model.repair_seconds);
  Require(m < model.disks, "{} parity shards need more than {} disks", m, model.disks);
  const double failures_per_year = -std::log1p(-model.annual_failure_rate);
  const std::vector<double> shares =
      LogBinomialTerms(model.disks, failures_per_year * model.repair_seconds / kSecondsPerYear, m);
  const double exposed = std::exp(shares.back() - LogSum(shares));
  return -std::expm1(-exposed * static_cast<double>(model.disks - m) * failures_per_year);
}

}  // namespace weft::codes
