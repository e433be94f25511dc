// ISA-L's erasure-code functions, on weft's kernels.
//
// Those that write buffers have no way to report an error, such as a WEFT_KERNEL that cannot run
// here. To return with the parity unwritten would lose data, so they are noexcept: the process
// ends, and the error is printed.
#include "isal/erasure_code.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <span>
#include <vector>

#include "weft/codes/field.h"
#include "weft/codes/matrix.h"
#include "weft/kernels.h"

namespace {

using weft::codes::Field;
using weft::isal::Count;
using weft::isal::kTableBytes;

// Of a table, the kernels need only the coefficient, which is its product with 1.
constexpr size_t kCoefficientOffset = 1;

uint8_t Reciprocal(uint8_t a) {
  return a == 0 ? 0 : static_cast<uint8_t>(Field::Bytes().Inverse(a));
}

void WriteTable(uint8_t coefficient, uint8_t* table) {
  const Field& field = Field::Bytes();
  for (uint8_t nibble = 0; nibble < 16; ++nibble) {
    table[nibble] = static_cast<uint8_t>(field.Multiply(coefficient, nibble));
    table[16 + nibble] =
        static_cast<uint8_t>(field.Multiply(coefficient, static_cast<uint8_t>(16 * nibble)));
  }
}

using Inputs = std::span<const uint8_t* const>;
using Outputs = std::span<uint8_t* const>;

// ISA-L gives the right bytes when an output is one of the inputs, and weft needs them apart.
template <auto kOperation>
[[gnu::noinline]] void ApplyToCopies(std::span<const uint8_t> matrix, Inputs inputs,
                                     Outputs outputs, size_t length) {
  std::vector<std::vector<uint8_t>> copies;
  std::vector<const uint8_t*> apart;
  for (const uint8_t* input : inputs) {
    const bool is_output = std::ranges::count(outputs, input) > 0;
    apart.push_back(is_output ? copies.emplace_back(input, input + length).data() : input);
  }
  kOperation(matrix, apart, outputs, length);
}

// Runs weft's operation on the matrix whose entries have every `stride`th table.
template <auto kOperation>
void Apply(const uint8_t* tables, size_t stride, Inputs inputs, Outputs outputs, int length) {
  const size_t entries = inputs.size() * outputs.size();
  if (entries == 0 || length <= 0) return;
  std::array<uint8_t, 1024> small;
  std::vector<uint8_t> large(entries > small.size() ? entries : 0);
  const std::span matrix(large.empty() ? small.data() : large.data(), entries);
  bool is_in_place = false;
  size_t entry = 0;
  for (const uint8_t* output : outputs) {
    for (const uint8_t* input : inputs) {
      matrix[entry] = tables[entry * stride * kTableBytes + kCoefficientOffset];
      is_in_place |= input == output;
      ++entry;
    }
  }
  (is_in_place ? ApplyToCopies<kOperation> : kOperation)(matrix, inputs, outputs, Count(length));
}

// The identity, above parity rows of entry(row, column). Both count from the top left of it all.
template <class Entry>
void WriteGenerator(uint8_t* matrix, int rows, int k, Entry entry) {
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < k; ++column) {
      *matrix++ = row < k ? uint8_t{row == column} : static_cast<uint8_t>(entry(row, column));
    }
  }
}

}  // namespace

extern "C" {

uint8_t gf_mul(uint8_t a, uint8_t b) noexcept {
  return static_cast<uint8_t>(Field::Bytes().Multiply(a, b));
}

uint8_t gf_inv(uint8_t a) noexcept { return Reciprocal(a); }

void gf_gen_rs_matrix(uint8_t* matrix, int rows, int k) noexcept {
  WriteGenerator(matrix, rows, k, [k](int row, int column) {
    return Field::Bytes().Power(2, int64_t{row - k} * column);
  });
}

void gf_gen_cauchy1_matrix(uint8_t* matrix, int rows, int k) noexcept {
  WriteGenerator(matrix, rows, k, [](int row, int column) {
    return Reciprocal(static_cast<uint8_t>(row ^ column));
  });
}

int gf_invert_matrix(uint8_t* input, uint8_t* output, int size) noexcept try {
  const size_t n = Count(size);
  weft::codes::Matrix matrix(Field::Bytes(), n, n);
  for (size_t row = 0; row < n; ++row) std::copy_n(input + row * n, n, matrix.Row(row).begin());
  const auto inverse = matrix.Inverse();
  if (!inverse) return -1;
  for (size_t i = 0; i < n * n; ++i) output[i] = static_cast<uint8_t>((*inverse)(i / n, i % n));
  return 0;
} catch (const std::exception&) {
  return -1;
}

void gf_vect_mul_init(uint8_t coefficient, uint8_t* table) noexcept {
  WriteTable(coefficient, table);
}

void ec_init_tables(int k, int rows, uint8_t* matrix, uint8_t* tables) noexcept {
  for (size_t i = 0; i < Count(k) * Count(rows); ++i) {
    WriteTable(matrix[i], tables + i * kTableBytes);
  }
}

void ec_encode_data(int length, int k, int rows, uint8_t* tables, uint8_t** data,
                    uint8_t** coding) noexcept {
  Apply<weft::Multiply>(tables, 1, {data, Count(k)}, {coding, Count(rows)}, length);
}

void ec_encode_data_update(int length, int k, int rows, int column, uint8_t* tables, uint8_t* data,
                           uint8_t** coding) noexcept {
  Apply<weft::MultiplyAdd>(tables + Count(column) * kTableBytes, Count(k), {&data, 1},
                           {coding, Count(rows)}, length);
}

void gf_vect_dot_prod(int length, int k, uint8_t* tables, uint8_t** inputs,
                      uint8_t* output) noexcept {
  Apply<weft::Multiply>(tables, 1, {inputs, Count(k)}, {&output, 1}, length);
}

void gf_vect_mad(int length, int /*k*/, int column, uint8_t* tables, uint8_t* input,
                 uint8_t* output) noexcept {
  Apply<weft::MultiplyAdd>(tables + Count(column) * kTableBytes, 1, {&input, 1}, {&output, 1},
                           length);
}

int gf_vect_mul(int length, uint8_t* table, void* input, void* output) noexcept {
  const std::array inputs = {static_cast<const uint8_t*>(input)};
  const std::array outputs = {static_cast<uint8_t*>(output)};
  Apply<weft::Multiply>(table, 1, inputs, outputs, length);
  return weft::isal::MultiplyStatus(length);
}

}  // extern "C"
