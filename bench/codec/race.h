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
};

// The shards of the stripe that is reused in cache.
std::vector<uint8_t*> FirstStripe(const Shape& shape);

// Each iteration is one round, in which every runner has a turn. Sets a counter for each: the
// median of its turns, in data bytes a second. The reported time is that of the first one's turn.
void Race(benchmark::State& state, const Shape& shape, std::span<const Runner> runners);

}  // namespace weft::bench
