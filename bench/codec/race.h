// Times several ways to do the same work on the same stripes, in turns, so that whatever disturbs
// the machine disturbs them all.
#pragma once

#include <benchmark/benchmark.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace weft::bench {

inline constexpr size_t kKiB = 1024;
inline constexpr size_t kMiB = 1024 * kKiB;

// The k+m shards of a stripe lie one after another in one buffer.
struct Shape {
  int k = 0;
  int m = 0;
  size_t shard_bytes = 0;
  bool from_memory = false;  // Each call takes the next stripe of 2 GiB, and else the same one.
  size_t offset_bytes = 0;   // Of the first shard from the start of a page.
  size_t gap_bytes = 0;      // Between one shard and the next.

  size_t data_shards() const { return static_cast<size_t>(k); }
  size_t shard_count() const { return static_cast<size_t>(k) + static_cast<size_t>(m); }
};

using Work = std::function<void(uint8_t** shards)>;

struct Runner {
  std::string name;
  Work work;
  Work prepare;  // If set, it runs on the first stripe before each turn, and is not timed.
};

struct alignas(64) CacheLine {
  uint8_t bytes[64];
};

// Shards a power of two apart compete for the same sets of the caches, and these do not.
inline constexpr size_t kGapBytes = 320;

using Runners = std::vector<Runner>;

// The shards of the stripe that is reused in cache.
std::vector<uint8_t*> FirstStripe(const Shape& shape);

// Registers the benchmark SUITE/K+M/SIZE. Each of its iterations is one round, in which every
// runner has a turn. It sets a counter for each: the median of its turns, in data bytes a second.
// The reported time is that of the first one's turn.
void AddRace(std::string_view suite, const Shape& shape,
             const std::function<Runners(const Shape&)>& runners);

}  // namespace weft::bench
