#include "bench/codec/rivals.h"

#include <dlfcn.h>
#include <isa-l/crc.h>
#include <isa-l/erasure_code.h>
#include <jerasure.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

#include "weft/kernels.h"

namespace weft::bench {
namespace {

// The rows that give the task's outputs from its k inputs.
std::vector<uint8_t> RowsFor(const Shape& shape, Task task) {
  const size_t k = shape.data_shards();
  std::vector<uint8_t> generator(shape.shard_count() * k);
  gf_gen_cauchy1_matrix(generator.data(), shape.k + shape.m, shape.k);
  if (task == Task::kEncode) return {&generator[k * k], generator.data() + generator.size()};

  std::vector<uint8_t> inverse(k * k);
  const auto lost = static_cast<size_t>(LostShards(shape, task));
  if (lost > k || gf_invert_matrix(&generator[lost * k], inverse.data(), shape.k) != 0) {
    throw std::invalid_argument("the lost shards are not all data that can be recovered");
  }
  inverse.resize(lost * k);
  return inverse;
}

Work IsalThrough(const Shape& shape, Task task, IsalCalls calls) {
  const auto encode = calls.encode;
  std::vector<uint8_t> rows = RowsFor(shape, task);
  std::vector<uint8_t> tables(32 * rows.size());
  const int outputs = static_cast<int>(rows.size()) / shape.k;
  calls.init_tables(shape.k, outputs, rows.data(), tables.data());
  const int first_input = LostShards(shape, task);
  const int first_output = task == Task::kEncode ? shape.k : 0;
  return [=](uint8_t** shards) mutable {
    encode(static_cast<int>(shape.shard_bytes), shape.k, outputs, tables.data(),
           shards + first_input, shards + first_output);
  };
}

// Not every version of ISA-L has every entry point, and its headers declare few of them.
template <class Function>
Function* FindIsalFunction(const char* name, void* library = RTLD_DEFAULT) {
  return reinterpret_cast<Function*>(dlsym(library, name));
}

// Side by side, as a coder reads them. Leaves out what is past the last whole step.
template <class Vector>
[[gnu::always_inline]] inline uint64_t XorOfAllBy(uint8_t* const* shards, size_t count,
                                                  size_t length) {
  constexpr size_t kVectorBytes = sizeof(Vector);
  constexpr size_t kTogether = 8;
  Vector low_sum = {};
  Vector high_sum = {};
  for (size_t first = 0; first < count; first += kTogether) {
    for (size_t position = 0; position + 2 * kVectorBytes <= length; position += 2 * kVectorBytes) {
#pragma GCC unroll 8
      for (size_t i = 0; i < kTogether; ++i) {
        if (first + i == count) break;
        Vector low;
        Vector high;
        std::memcpy(&low, shards[first + i] + position, sizeof low);
        std::memcpy(&high, shards[first + i] + position + sizeof low, sizeof high);
        low_sum ^= low;
        high_sum ^= high;
      }
    }
  }
  uint64_t sum = 0;
  for (size_t lane = 0; lane < kVectorBytes / sizeof sum; ++lane) {
    sum ^= low_sum[lane] ^ high_sum[lane];
  }
  return sum;
}

// Vectors wider than the CPU's own would live on the stack, and be slower than the coders.
#if defined(__x86_64__)
[[gnu::target("avx512f")]] uint64_t XorOfAllZmm(uint8_t* const* shards, size_t count,
                                                size_t length) {
  using Vector = uint64_t __attribute__((vector_size(64)));
  return XorOfAllBy<Vector>(shards, count, length);
}

[[gnu::target("avx2")]] uint64_t XorOfAllYmm(uint8_t* const* shards, size_t count, size_t length) {
  using Vector = uint64_t __attribute__((vector_size(32)));
  return XorOfAllBy<Vector>(shards, count, length);
}
#endif

uint64_t XorOfAll(uint8_t* const* shards, size_t count, size_t length) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) return XorOfAllZmm(shards, count, length);
  if (__builtin_cpu_supports("avx2")) return XorOfAllYmm(shards, count, length);
#endif
  using Vector = uint64_t __attribute__((vector_size(16)));
  return XorOfAllBy<Vector>(shards, count, length);
}

}  // namespace

bool IsKernelForced() {
  const char* forced = std::getenv("WEFT_KERNEL");
  return forced != nullptr && *forced != '\0';
}

IsalCalls FindIsalCalls() {
  if (!IsKernelForced()) return {ec_init_tables, ec_encode_data};
  const std::string_view kernel = KernelInUse();
  std::string name = "ec_encode_data_";
  name += kernel == "scalar" ? "base" : kernel == "ssse3" ? "sse" : kernel;
  std::replace(name.begin(), name.end(), '-', '_');
  auto* encode = FindIsalFunction<decltype(ec_encode_data)>(name.c_str());
  if (encode == nullptr) throw std::runtime_error("this ISA-L has no " + name);
  // Before GFNI, there was only one kind of table.
  auto* init_tables = FindIsalFunction<decltype(ec_init_tables)>(
      kernel.ends_with("gfni") ? "ec_init_tables_gfni" : "ec_init_tables_base");
  return {init_tables != nullptr ? init_tables : ec_init_tables, encode};
}

Work Isal(const Shape& shape, Task task) { return IsalThrough(shape, task, FindIsalCalls()); }

Work DropIn(const Shape& shape) {
  void* library = dlopen(WEFT_DROP_IN, RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) throw std::runtime_error(dlerror());
  return IsalThrough(shape, Task::kEncode,
                     {FindIsalFunction<decltype(ec_init_tables)>("ec_init_tables", library),
                      FindIsalFunction<decltype(ec_encode_data)>("ec_encode_data", library)});
}

Work Jerasure(const Shape& shape, Task task) {
  const std::vector<uint8_t> bytes = RowsFor(shape, task);
  return [=, rows = std::vector<int>(bytes.begin(), bytes.end())](uint8_t** shards) mutable {
    char** all = reinterpret_cast<char**>(shards);
    const bool encodes = task == Task::kEncode;
    const int lost = LostShards(shape, task);
    jerasure_matrix_encode(shape.k, encodes ? shape.m : lost, 8, rows.data(), all + lost,
                           encodes ? all + shape.k : all, static_cast<int>(shape.shard_bytes));
  };
}

Work IsalWithChecksums(const Shape& shape) {
  return [shape, encode = Isal(shape, Task::kEncode)](uint8_t** shards) {
    encode(shards);
    for (size_t i = 0; i < shape.shard_count(); ++i) {
      benchmark::DoNotOptimize(crc32_iscsi(shards[i], static_cast<int>(shape.shard_bytes), 0));
    }
  };
}

Work ReadOnly(const Shape& shape) {
  return [shape](uint8_t** shards) {
    benchmark::DoNotOptimize(XorOfAll(shards, shape.data_shards(), shape.shard_bytes));
  };
}

}  // namespace weft::bench
