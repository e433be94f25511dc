#include "bench/codec/race.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

namespace weft::bench {
namespace {

constexpr size_t kArenaBytes = size_t{2} << 30;
constexpr size_t kPageBytes = 4096;
constexpr size_t kTurnBytes = size_t{48} << 20;  // Of data: a millisecond or so.
constexpr int kWarmUpCalls = 2;
constexpr int kRounds = 15;

// Noise, on ordinary pages.
uint8_t* Arena() {
  static std::vector<uint64_t> words = [] {
    std::vector<uint64_t> noise((kArenaBytes + 2 * kPageBytes) / sizeof(uint64_t));
    uint64_t state = 1;
    for (uint64_t& word : noise) word = state = state * 6364136223846793005 + 1442695040888963407;
    return noise;
  }();
  auto* bytes = reinterpret_cast<uint8_t*>(words.data());
  return bytes + -reinterpret_cast<uintptr_t>(bytes) % kPageBytes;
}

void PointAt(const Shape& shape, size_t arena_offset, std::span<uint8_t*> shards) {
  uint8_t* first = Arena() + arena_offset + shape.offset_bytes;
  for (size_t i = 0; i < shards.size(); ++i) {
    shards[i] = first + i * (shape.shard_bytes + shape.gap_bytes);
  }
}

double SecondsFor(const Work& work, const Shape& shape, size_t calls) {
  // Goes on from turn to turn, so that no runner finds what another has left in the cache.
  static size_t cursor = 0;
  const size_t stripe_bytes = shape.shard_count() * (shape.shard_bytes + shape.gap_bytes);
  std::vector<uint8_t*> shards = FirstStripe(shape);
  const auto start = std::chrono::steady_clock::now();
  for (size_t call = 0; call < calls; ++call) {
    if (shape.from_memory) {
      if (cursor + stripe_bytes > kArenaBytes) cursor = 0;
      PointAt(shape, cursor, shards);
      cursor += stripe_bytes;
    }
    work(shards.data());
  }
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void Race(benchmark::State& state, const Shape& shape, std::span<const Runner> runners) {
  const size_t data_bytes = shape.data_shards() * shape.shard_bytes;
  const size_t calls = kTurnBytes / data_bytes + 1;
  std::vector<std::vector<double>> seconds(runners.size());
  // Every other round goes backwards: a runner pays for the dirty lines that the last one left.
  for (bool backwards = false; state.KeepRunning(); backwards = !backwards) {
    for (size_t turn = 0; turn < runners.size(); ++turn) {
      const size_t i = backwards ? runners.size() - 1 - turn : turn;
      if (runners[i].prepare) runners[i].prepare(FirstStripe(shape).data());
      SecondsFor(runners[i].work, shape, kWarmUpCalls);
      seconds[i].push_back(SecondsFor(runners[i].work, shape, calls));
    }
    state.SetIterationTime(seconds.front().back());
  }
  for (size_t i = 0; i < runners.size(); ++i) {
    std::sort(seconds[i].begin(), seconds[i].end());
    state.counters[runners[i].name] =
        static_cast<double>(calls * data_bytes) / seconds[i][seconds[i].size() / 2];
  }
}

std::string SizeName(const Shape& shape) {
  const size_t bytes = shape.shard_bytes;
  std::string name = bytes % kMiB == 0   ? fmt::format("{} MiB", bytes / kMiB)
                     : bytes % kKiB == 0 ? fmt::format("{} KiB", bytes / kKiB)
                                         : fmt::format("{} B", bytes);
  if (shape.from_memory) name += " from memory";
  if (shape.offset_bytes != 0) name += " unaligned";
  if (shape.gap_bytes != 0) name += " apart";
  return name;
}

}  // namespace

std::vector<uint8_t*> FirstStripe(const Shape& shape) {
  std::vector<uint8_t*> shards(shape.shard_count());
  PointAt(shape, 0, shards);
  return shards;
}

void AddRace(std::string_view suite, const Shape& shape,
             const std::function<Runners(const Shape&)>& runners) {
  const std::string name = fmt::format("{}/{}+{}/{}", suite, shape.k, shape.m, SizeName(shape));
  benchmark::RegisterBenchmark(name.c_str(),
                               [=](benchmark::State& state) { Race(state, shape, runners(shape)); })
      ->Iterations(kRounds)
      ->UseManualTime();
}

}  // namespace weft::bench
