#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <cstdlib>

#include "kernels/kernel.h"
#include "weft/error.h"
#include "weft/kernels.h"

namespace weft {
namespace kernels {

// Each is defined in the file of its name, the only one compiled for its instruction set.
extern const Kernel kScalar, kSsse3, kAvx2, kAvx2Gfni, kAvx512, kAvx512Gfni, kNeon;

namespace {

std::vector<NamedKernel> DetectKernels() {
  std::vector<NamedKernel> runnable = {{"scalar", &kScalar}};
#if defined(__x86_64__)
  // Unlike xsimd's detection, this also checks that the operating system saves the wide registers.
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2");
  const bool gfni = __builtin_cpu_supports("gfni");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
  if (__builtin_cpu_supports("ssse3")) runnable.push_back({"ssse3", &kSsse3});
  if (avx2) runnable.push_back({"avx2", &kAvx2});
  if (avx512) runnable.push_back({"avx512", &kAvx512});
  if (avx2 && gfni) runnable.push_back({"avx2-gfni", &kAvx2Gfni});
  if (avx512 && gfni) runnable.push_back({"avx512-gfni", &kAvx512Gfni});
#elif defined(__aarch64__)
  runnable.push_back({"neon", &kNeon});
#endif
  return runnable;
}

const NamedKernel& FindKernelAskedBy(std::string_view asker, std::string_view name) {
  for (const NamedKernel& candidate : RunnableKernels()) {
    if (candidate.name == name) return candidate;
  }
  throw Error(ErrorCode::kUnsupported,
              fmt::format("{}{} is not a kernel that this CPU runs; choose one of {}", asker, name,
                          fmt::join(AvailableKernels(), ", ")));
}

const NamedKernel& ChooseKernel() {
  const char* forced = std::getenv("WEFT_KERNEL");
  if (forced == nullptr || *forced == '\0') return RunnableKernels().back();
  return FindKernelAskedBy("WEFT_KERNEL=", forced);
}

}  // namespace

const std::vector<NamedKernel>& RunnableKernels() {
  static const std::vector<NamedKernel> runnable = DetectKernels();
  return runnable;
}

// Zen 5 gains from it, while Zen 3 can fall to half its speed. No flag tells of that, so the newer
// instruction sets stand in for one.
bool StreamingPays() {
#if defined(__x86_64__)
  return __builtin_cpu_supports("avx512f") || __builtin_cpu_supports("gfni");
#else
  return false;
#endif
}

// The last-level cache of Intel's servers takes writes little faster than memory does.
size_t CachedBytes() {
  static const size_t bytes = [] {
#if defined(__x86_64__) && defined(_SC_LEVEL2_CACHE_SIZE)
    const long second_level = sysconf(_SC_LEVEL2_CACHE_SIZE);
    if (__builtin_cpu_is("intel") && __builtin_cpu_supports("avx512f") && second_level >= 1 << 20) {
      return static_cast<size_t>(second_level);
    }
#endif
    return size_t{4} << 20;
  }();
  return bytes;
}

const NamedKernel& FindKernel(std::string_view name) { return FindKernelAskedBy("", name); }

const NamedKernel& DefaultKernel() {
  static const NamedKernel& chosen = ChooseKernel();
  return chosen;
}

}  // namespace kernels

std::string_view KernelInUse() { return kernels::DefaultKernel().name; }

std::vector<std::string_view> AvailableKernels() {
  std::vector<std::string_view> names;
  for (const auto& runnable : kernels::RunnableKernels()) names.push_back(runnable.name);
  return names;
}

}  // namespace weft
