#include "bench/codec/snapraid.h"

#include <dlfcn.h>

#include <memory>
#include <numeric>
#include <stdexcept>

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

struct alignas(64) CacheLine {
  uint8_t bytes[64];
};

}  // namespace

template <class Function>
Function* SnapRaid::Find(const std::string& name) const {
  void* function = dlsym(library_, name.c_str());
  if (function == nullptr) throw std::runtime_error("SnapRAID's library has no " + name);
  return reinterpret_cast<Function*>(function);
}

SnapRaid::SnapRaid(const std::string& path) : library_(dlopen(path.c_str(), RTLD_NOW)) {
  if (library_ == nullptr) throw std::runtime_error(dlerror());
  if (IsKernelForced()) {
    for (const auto& set : InstructionSetsOf(KernelInUse())) Find<void()>("raid_register_" + set)();
  } else {
    Find<void()>("raid_init")();
  }
  Find<int(int)>("raid_mode")(kCauchyMode);
}

Work SnapRaid::operator()(const Shape& shape, Task task) const {
  if (task == Task::kEncode) {
    return [shape, encode = Find<void(int, int, size_t, uint8_t**)>("raid_gen")](uint8_t** shards) {
      encode(shape.k, shape.m, shape.shard_bytes, shards);
    };
  }
  // It reads a shard of zeros in the place of each lost one.
  auto zeros = std::make_shared<std::vector<CacheLine>>(shape.shard_bytes / sizeof(CacheLine));
  auto* set_zeros = Find<void(void*)>("raid_zero");
  auto* recover = Find<void(int, int*, int, int, size_t, uint8_t**)>("raid_rec");
  std::vector<int> lost(static_cast<size_t>(LostShards(shape, task)));
  std::iota(lost.begin(), lost.end(), 0);
  return [=](uint8_t** shards) mutable {
    set_zeros(zeros->data());
    recover(static_cast<int>(lost.size()), lost.data(), shape.k, shape.m, shape.shard_bytes,
            shards);
  };
}

}  // namespace weft::bench
