#include "bench/codec/snapraid.h"

#include <memory>
#include <numeric>

#include "weft/kernels.h"

namespace weft::bench {
namespace {

constexpr int kCauchyMode = 0;

// SnapRAID's names for the instruction sets that a weft kernel may use, slowest first.
std::vector<std::string> InstructionSetsOf(std::string_view kernel) {
  if (kernel == "scalar") return {"int"};
  if (kernel == "neon") return {"int", "neon"};
  std::vector<std::string> sets = {"int", "sse2", "ssse3"};
  const bool is_512 = kernel.starts_with("avx512");
  if (kernel != "ssse3") sets.emplace_back("avx2");
  if (is_512) sets.emplace_back("avx512");
  if (kernel.ends_with("gfni")) sets.emplace_back(is_512 ? "avx512gfni" : "avx2gfni");
  return sets;
}

}  // namespace

SnapRaid::SnapRaid(const std::string& path) : library_(path) {
  if (IsKernelForced()) {
    for (const auto& set : InstructionSetsOf(KernelInUse()))
      library_.Find<void()>("raid_register_" + set)();
  } else {
    library_.Find<void()>("raid_init")();
  }
  library_.Find<int(int)>("raid_mode")(kCauchyMode);
}

Work SnapRaid::operator()(const Shape& shape, Task task) const {
  if (task == Task::kEncode) {
    return [shape, encode = library_.Find<void(int, int, size_t, uint8_t**)>("raid_gen")](
               uint8_t** shards) { encode(shape.k, shape.m, shape.shard_bytes, shards); };
  }
  // It reads a shard of zeros in the place of each lost one.
  auto zeros = std::make_shared<std::vector<CacheLine>>(shape.shard_bytes / sizeof(CacheLine));
  auto* set_zeros = library_.Find<void(void*)>("raid_zero");
  auto* recover = library_.Find<void(int, int*, int, int, size_t, uint8_t**)>("raid_rec");
  std::vector<int> lost(static_cast<size_t>(LostShards(shape, task)));
  std::iota(lost.begin(), lost.end(), 0);
  return [=](uint8_t** shards) mutable {
    set_zeros(zeros->data());
    recover(static_cast<int>(lost.size()), lost.data(), shape.k, shape.m, shape.shard_bytes,
            shards);
  };
}

}  // namespace weft::bench
