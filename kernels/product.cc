#include "kernels/product.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "kernels/form.h"

namespace weft::kernels {
namespace {

// A matrix that needs several passes takes them tile by tile, so that what one pass has read or
// written is still in the second-level cache for the next.
constexpr size_t kTileBytes = 4096;

// A job is a Pass of any size and length.
using Job = Pass;

// The size of the fewest, most even groups of at most `limit` that make up `count`.
size_t GroupSize(size_t count, size_t limit) {
  if (count <= limit) return count;
  const size_t groups = (count + limit - 1) / limit;
  return (count + groups - 1) / groups;
}

// The same for an even limit, where no group may end within a pair.
size_t PairGroupSize(size_t count, size_t limit) {
  return 2 * GroupSize((count + 1) / 2, limit / 2);
}

bool HasPairs(const Job& job) {
  return job.form == Form::kPairs || job.form == Form::kPairsAfterRow ||
         job.form == Form::kUnitPairs;
}

Form FormFor(const Kernel& kernel, const Job& job) {
  if (kernel.uses_forms && job.rows > 1) return RecogniseForm(job);
  return HasXorRow(job) ? Form::kXorRow : Form::kDense;
}

// A pass over less than one vector, run on padded copies.
[[gnu::noinline]] size_t RunPadded(const Kernel& kernel, const Pass& pass) {
  const size_t length = pass.end - pass.begin;
  alignas(kCacheLineBytes) uint8_t copies[kMaxPassColumns + kMaxPassRows][kCacheLineBytes];
  std::array<uint8_t*, kMaxPassColumns + kMaxPassRows> padded;
  for (size_t i = 0; i < pass.columns + pass.rows; ++i) {
    padded[i] = copies[i];
    std::memset(copies[i], 0, kCacheLineBytes);
    if (i < pass.columns) {
      std::memcpy(copies[i], pass.inputs[i] + pass.begin, length);
    } else if (pass.addends != nullptr) {
      std::memcpy(copies[i], pass.addends[i - pass.columns] + pass.begin, length);
    }
  }
  uint8_t* const* sums = &padded[pass.columns];
  const size_t stop = kernel.run({pass.coefficients, pass.row_stride, pass.rows, pass.columns,
                                  padded.data(), sums, pass.outputs != nullptr ? sums : nullptr, 0,
                                  kernel.vector_bytes, false, pass.form});
  for (size_t row = 0; pass.outputs != nullptr && row < pass.rows; ++row) {
    std::memcpy(pass.outputs[row] + pass.begin, sums[row], length);
  }
  return pass.begin + std::min(stop, length);
}

size_t RunPass(const Kernel& kernel, const Pass& pass) {
  if (pass.end - pass.begin >= kernel.vector_bytes) return kernel.run(pass);
  return pass.begin == pass.end ? pass.end : RunPadded(kernel, pass);
}

// One tile of as many rows as a pass takes. Each group of columns adds to the sums so far, which
// wait in the outputs, or on the stack if there are none.
size_t RunColumnGroups(const Kernel& kernel, const Job& job) {
  alignas(kCacheLineBytes) uint8_t scratch[kMaxPassRows][kTileBytes];
  std::array<const uint8_t*, kMaxPassColumns> inputs;
  std::array<const uint8_t*, kMaxPassRows> addends;
  std::array<uint8_t*, kMaxPassRows> sums;
  for (size_t row = 0; row < job.rows; ++row) {
    if (job.addends != nullptr) addends[row] = job.addends[row] + job.begin;
    sums[row] = job.outputs != nullptr ? job.outputs[row] + job.begin : scratch[row];
  }

  Pass pass = job;
  pass.inputs = inputs.data();
  pass.addends = job.addends != nullptr ? addends.data() : nullptr;
  pass.begin = 0;
  pass.end = job.end - job.begin;
  const size_t group = PairGroupSize(job.columns, kMaxPassColumns);
  for (size_t column = 0;; column += group) {
    pass.coefficients = job.coefficients + column;
    pass.columns = std::min(group, job.columns - column);
    for (size_t i = 0; i < pass.columns; ++i) inputs[i] = job.inputs[column + i] + job.begin;
    const bool is_last = column + group >= job.columns;
    pass.outputs = is_last && job.outputs == nullptr ? nullptr : sums.data();
    pass.form = FormFor(kernel, pass);
    const size_t stop = RunPass(kernel, pass);
    if (is_last) return job.begin + stop;
    pass.addends = sums.data();
  }
}

[[gnu::noinline]] size_t RunTiles(const Kernel& kernel, const Job& job) {
  const size_t group =
      HasPairs(job) ? PairGroupSize(job.rows, kMaxFormRows) : GroupSize(job.rows, kernel.max_rows);
  Job tile = job;
  for (; tile.begin < job.end; tile.begin = tile.end) {
    const size_t tile_end = tile.begin + std::min(kTileBytes, job.end - tile.begin);
    tile.end = tile_end;
    for (size_t row = 0; row < job.rows; row += group) {
      tile.coefficients = job.coefficients + row * job.row_stride;
      tile.rows = std::min(group, job.rows - row);
      if (job.addends != nullptr) tile.addends = job.addends + row;
      if (job.outputs != nullptr) tile.outputs = job.outputs + row;
      if (job.columns > kMaxPassColumns) {
        tile.end = RunColumnGroups(kernel, tile);
      } else {
        tile.form = FormFor(kernel, tile);
        tile.end = RunPass(kernel, tile);
      }
    }
    if (tile.end < tile_end) return tile.end;
  }
  return job.end;
}

inline size_t Run(const Kernel& kernel, const Product& product, size_t rows,
                  const uint8_t* const* addends, uint8_t* const* outputs, bool stream = false) {
  if (rows == 0) return product.end;
  const size_t columns = product.inputs.size();
  Job job = {product.coefficients.data(),
             columns,
             rows,
             columns,
             product.inputs.data(),
             addends,
             outputs,
             product.begin,
             product.end,
             stream};
  job.form = FormFor(kernel, job);
  // With SSSE3, the spills cost more than the one row saves.
  const bool gains_from_one_pass =
      HasPairs(job) || (job.form == Form::kXorOfRows && kernel.vector_bytes > 16);
  const size_t max_rows = gains_from_one_pass ? kMaxFormRows : kernel.max_rows;
  const bool fits_one_pass = rows <= max_rows && columns <= kMaxPassColumns;
  return fits_one_pass ? RunPass(kernel, job) : RunTiles(kernel, job);
}

// Such a product waits for memory and for nothing else, so it gains from streaming on any CPU.
bool IsNearlyAllXor(const Product& product, size_t rows) {
  const size_t columns = product.inputs.size();
  const Pass pass = {product.coefficients.data(), columns, rows, columns};
  return rows == 1 ? HasXorRow(pass) : rows > 1 && RecogniseForm(pass) == Form::kGray;
}

// A caller who goes through fresh buffers gains from streaming as one large call does. Outputs
// count as cached if they lie among the buffers of one of this thread's last few calls, and it has
// touched little since.
constexpr size_t kRememberedCalls = 8;
constexpr size_t kLeastRememberedBytes = size_t{512} << 10;

bool MayBeCached(const Product& product, std::span<uint8_t* const> outputs, size_t call_bytes) {
  struct Call {
    uintptr_t lowest = UINTPTR_MAX;
    uintptr_t highest = 0;
    size_t bytes = 0;
  };
  thread_local std::array<Call, kRememberedCalls> latest;
  const auto address = [&](const uint8_t* buffer) {
    return reinterpret_cast<uintptr_t>(buffer + product.begin);
  };
  size_t touched_bytes = call_bytes;
  bool is_known = false;
  for (const Call& earlier : latest) {
    is_known = is_known ||
               (address(outputs[0]) >= earlier.lowest && address(outputs[0]) <= earlier.highest);
    if (!is_known) touched_bytes += earlier.bytes;
  }
  std::shift_right(latest.begin(), latest.end(), 1);
  Call& call = latest.front() = {.bytes = call_bytes};
  for (const std::span<const uint8_t* const> buffers :
       {product.inputs, std::span<const uint8_t* const>(outputs)}) {
    for (const uint8_t* buffer : buffers) {
      call.lowest = std::min(call.lowest, address(buffer));
      call.highest = std::max(call.highest, address(buffer));
    }
  }
  return is_known && touched_bytes < CachedBytes();
}

[[gnu::noinline]] bool ShouldStream(const Product& product, std::span<uint8_t* const> outputs,
                                    size_t bytes) {
  const size_t columns = product.inputs.size();
  if (outputs.empty() || MayBeCached(product, outputs, bytes)) return false;
  if (columns > kMaxPassColumns) return false;  // The next group of columns reads the outputs.
  if (!StreamingPays() && !IsNearlyAllXor(product, outputs.size())) return false;
  const auto skew = [](uint8_t* at) { return reinterpret_cast<uintptr_t>(at) % kCacheLineBytes; };
  return std::all_of(outputs.begin(), outputs.end(),
                     [&](uint8_t* output) { return skew(output) == skew(outputs.front()); });
}

}  // namespace

void Multiply(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs) {
  const size_t bytes = (product.end - product.begin) * (product.inputs.size() + outputs.size());
  const bool stream = bytes >= kLeastRememberedBytes && ShouldStream(product, outputs, bytes);
  Run(kernel, product, outputs.size(), nullptr, outputs.data(), stream);
}

void MultiplyAdd(const Kernel& kernel, const Product& product, std::span<uint8_t* const> outputs) {
  Run(kernel, product, outputs.size(), outputs.data(), outputs.data());
}

void MultiplyInCache(const Kernel& kernel, const Product& product,
                     std::span<uint8_t* const> outputs) {
  Run(kernel, product, outputs.size(), nullptr, outputs.data());
}

size_t FindMismatch(const Kernel& kernel, const Product& product,
                    std::span<const uint8_t* const> expected) {
  return Run(kernel, product, expected.size(), expected.data(), nullptr);
}

}  // namespace weft::kernels
