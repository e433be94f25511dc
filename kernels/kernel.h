// The table of kernels, and the primitives that each of them implements.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "kernels/form.h"
#include "kernels/layer.h"

namespace weft::kernels {

inline constexpr size_t kMaxPassColumns = 20;
inline constexpr size_t kMaxPassRows = 8;
// Rows that share work are worth a few spills to keep in one pass. Even, so that pairs stay whole.
inline constexpr size_t kMaxFormRows = 6;
inline constexpr size_t kCacheLineBytes = 64;  // No vector is wider.

// One walk over bytes [begin, end) of some buffers, with every sum held in a register:
//
//   outputs[i] = addends[i] ^ Σ coefficients[i·row_stride + j] · inputs[j]
//
// No byte outside that range is touched. product.h cuts larger matrices into passes.
struct Pass {
  const uint8_t* coefficients;
  size_t row_stride;
  size_t rows;     // 1 to Kernel::max_rows, or to kMaxFormRows if it uses forms.
  size_t columns;  // 1 to kMaxPassColumns.
  const uint8_t* const* inputs;
  const uint8_t* const* addends;  // Null for zeros. May be the outputs.
  uint8_t* const* outputs;        // Null to look for the first sum that is not zero instead.
  size_t begin;
  size_t end;   // At least Kernel::vector_bytes past `begin`.
  bool stream;  // Write past the caches. The outputs all start equally far into a cache line.
  Form form;    // One that these coefficients have. kDense is always true.
};

// The time of each step for one vector, in quarters of an XOR's. They decide between a matrix and a
// transform, and the shape of that.
struct Costs {
  size_t product;  // Of one coefficient of a pass.
  size_t butterfly;
  size_t scaling;  // A multiplication by itself.
  size_t sum;
  size_t row;  // What is not hidden of a load and a store.
};

struct Kernel {
  size_t max_rows;  // As many as fit the registers.
  bool uses_forms;  // Whether it gains from any but kXorRow.
  size_t vector_bytes;
  // Returns pass.end, or, without outputs, the first position at which some sum is not zero.
  size_t (*run)(const Pass& pass);
  // XXH3-64 with seed 0, compiled for this instruction set.
  uint64_t (*hash)(const uint8_t* bytes, size_t length);

  size_t layer_levels;  // As many as fit the registers.
  Costs costs;
  void (*run_layer)(const Layer& layer, const Tile& tile);
};

struct NamedKernel {
  std::string_view name;
  const Kernel* kernel;
};

// The kernels that this CPU and operating system can run, slowest first.
const std::vector<NamedKernel>& RunnableKernels();

// Whether this CPU is likely to gain from writing large outputs past the caches, whatever the
// matrix.
bool StreamingPays();

// A call that touches this much has pushed its outputs out of the fast caches by the time it
// returns. Writing past the caches then saves reading each line first; below, it is much slower.
size_t CachedBytes();

// Throws kUnsupported unless `name` is one of RunnableKernels().
const NamedKernel& FindKernel(std::string_view name);

// The kernel that WEFT_KERNEL names, or else the fastest. The first success settles it for the
// process.
const NamedKernel& DefaultKernel();

}  // namespace weft::kernels
