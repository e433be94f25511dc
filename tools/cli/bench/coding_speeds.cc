#include "cli/bench/coding_speeds.h"

#include <fmt/format.h>

#include <atomic>

#include "cli/bench/workload.h"
#include "cli/units.h"
#include "weft/error.h"

namespace weft::cli {
namespace {

constexpr double kTurnSeconds = 0.03;
constexpr size_t kTurns = 5;
constexpr double kMaxSecondsForTurns = 0.5;  // A huge stripe on a slow kernel gets fewer.
constexpr size_t kBytesBetweenClockReads = size_t{256} << 10;

using Shards = std::vector<uint8_t*>;

// The median of a few turns, in data bytes a second.
double CodingSpeed(const std::vector<Shards>& stripes, size_t data_bytes,
                   const std::function<void(const Shards&)>& code) {
  const size_t batch = kBytesBetweenClockReads / data_bytes + 1;
  const Stopwatch all_turns;
  std::vector<double> speeds;
  do {
    const Stopwatch turn;
    std::atomic<size_t> calls = 0;
    const double seconds = SecondsSideBySide(stripes.size(), [&](size_t thread) {
      size_t own_calls = 0;
      do {
        for (size_t i = 0; i < batch; ++i, ++own_calls) code(stripes[thread]);
      } while (turn.seconds() < kTurnSeconds);
      calls += own_calls;
    });
    speeds.push_back(static_cast<double>(calls * data_bytes) / seconds);
  } while (speeds.size() < kTurns && all_turns.seconds() < kMaxSecondsForTurns);
  std::sort(speeds.begin(), speeds.end());
  return speeds[speeds.size() / 2];
}

}  // namespace

void RequireStripesFit(const Codec& codec, uint64_t shard_bytes, size_t threads) {
  const size_t shard_count = static_cast<size_t>(codec.k()) + static_cast<size_t>(codec.m());
  if (shard_bytes > kMaxBenchMemoryBytes / shard_count / threads) {
    throw Error(ErrorCode::kLimit,
                fmt::format("{} shards of {} are past the limit of {} in memory; give a smaller "
                            "--size or fewer --threads",
                            shard_count * threads, FormatSize(shard_bytes),
                            FormatSize(kMaxBenchMemoryBytes)));
  }
}

CodingSpeeds MeasureCoding(const Codec& codec, uint64_t shard_bytes, size_t threads) {
  const auto data_shards = static_cast<size_t>(codec.k());
  const size_t shard_count = data_shards + static_cast<size_t>(codec.m());
  std::vector<Noise> buffers;
  buffers.reserve(threads);
  std::vector<Shards> stripes(threads);
  for (Shards& shards : stripes) {
    uint8_t* first = buffers.emplace_back(shard_count * shard_bytes).bytes().data();
    for (size_t i = 0; i < shard_count; ++i) shards.push_back(first + i * shard_bytes);
  }
  std::vector<uint8_t> present(shard_count, 1);
  std::fill_n(present.begin(), codec.m(), 0);

  const auto encode = [&](std::span<uint8_t* const> shards) {
    codec.Encode(shards.first(data_shards), shards.subspan(data_shards), shard_bytes);
  };
  const auto rebuild = [&](const Shards& all) { codec.Reconstruct(all, present, shard_bytes); };
  return {CodingSpeed(stripes, data_shards * shard_bytes, encode),
          CodingSpeed(stripes, data_shards * shard_bytes, rebuild)};
}

}  // namespace weft::cli
