// The names under which ISA-L offers one implementation of a function.
//
// Programs check the fast functions against the `_base` ones, so those share nothing with the
// kernels: they work a byte at a time. The names of an instruction set all lead to the kernel in
// use, and so run on any CPU.
#include <cstddef>
#include <cstdint>

#include "isal/erasure_code.h"

namespace {

using weft::isal::Count;
using weft::isal::kTableBytes;

uint8_t LookUpProduct(const uint8_t* table, uint8_t byte) {
  return table[byte & 0x0F] ^ table[16 + (byte >> 4)];
}

}  // namespace

extern "C" {

void gf_vect_mul_init_base(uint8_t coefficient, uint8_t* table) noexcept {
  gf_vect_mul_init(coefficient, table);
}

void ec_init_tables_base(int k, int rows, uint8_t* matrix, uint8_t* tables) noexcept {
  ec_init_tables(k, rows, matrix, tables);
}

void gf_vect_dot_prod_base(int length, int k, uint8_t* tables, uint8_t** inputs,
                           uint8_t* output) noexcept {
  for (size_t i = 0; i < Count(length); ++i) {
    uint8_t sum = 0;
    for (size_t column = 0; column < Count(k); ++column) {
      sum ^= LookUpProduct(tables + column * kTableBytes, inputs[column][i]);
    }
    output[i] = sum;
  }
}

void gf_vect_mad_base(int length, int /*k*/, int column, uint8_t* tables, uint8_t* input,
                      uint8_t* output) noexcept {
  const uint8_t* table = tables + Count(column) * kTableBytes;
  for (size_t i = 0; i < Count(length); ++i) output[i] ^= LookUpProduct(table, input[i]);
}

int gf_vect_mul_base(int length, uint8_t* table, uint8_t* input, uint8_t* output) noexcept {
  gf_vect_dot_prod_base(length, 1, table, &input, output);
  return weft::isal::MultiplyStatus(length);
}

void ec_encode_data_base(int length, int k, int rows, uint8_t* tables, uint8_t** data,
                         uint8_t** coding) noexcept {
  for (size_t row = 0; row < Count(rows); ++row) {
    gf_vect_dot_prod_base(length, k, tables + row * Count(k) * kTableBytes, data, coding[row]);
  }
}

void ec_encode_data_update_base(int length, int k, int rows, int column, uint8_t* tables,
                                uint8_t* data, uint8_t** coding) noexcept {
  for (size_t row = 0; row < Count(rows); ++row) {
    gf_vect_mad_base(length, k, column, tables + row * Count(k) * kTableBytes, data, coding[row]);
  }
}

// The two functions that write exactly `rows` outputs.
#define WEFT_FOR_ROWS(rows, set)                                                                 \
  void gf_##rows##vect_dot_prod_##set(int length, int k, uint8_t* tables, uint8_t** inputs,      \
                                      uint8_t** outputs) noexcept {                              \
    ec_encode_data(length, k, rows, tables, inputs, outputs);                                    \
  }                                                                                              \
  void gf_##rows##vect_mad_##set(int length, int k, int column, uint8_t* tables, uint8_t* input, \
                                 uint8_t** outputs) noexcept {                                   \
    ec_encode_data_update(length, k, rows, column, tables, input, outputs);                      \
  }

#define WEFT_FOR_INSTRUCTION_SET(set)                                                        \
  void ec_encode_data_##set(int length, int k, int rows, uint8_t* tables, uint8_t** data,    \
                            uint8_t** coding) noexcept {                                     \
    ec_encode_data(length, k, rows, tables, data, coding);                                   \
  }                                                                                          \
  void ec_encode_data_update_##set(int length, int k, int rows, int column, uint8_t* tables, \
                                   uint8_t* data, uint8_t** coding) noexcept {               \
    ec_encode_data_update(length, k, rows, column, tables, data, coding);                    \
  }                                                                                          \
  void gf_vect_dot_prod_##set(int length, int k, uint8_t* tables, uint8_t** inputs,          \
                              uint8_t* output) noexcept {                                    \
    gf_vect_dot_prod(length, k, tables, inputs, output);                                     \
  }                                                                                          \
  void gf_vect_mad_##set(int length, int k, int column, uint8_t* tables, uint8_t* input,     \
                         uint8_t* output) noexcept {                                         \
    gf_vect_mad(length, k, column, tables, input, output);                                   \
  }                                                                                          \
  WEFT_FOR_ROWS(2, set)                                                                      \
  WEFT_FOR_ROWS(3, set)                                                                      \
  WEFT_FOR_ROWS(4, set)                                                                      \
  WEFT_FOR_ROWS(5, set)                                                                      \
  WEFT_FOR_ROWS(6, set)

WEFT_FOR_INSTRUCTION_SET(sse)
WEFT_FOR_INSTRUCTION_SET(avx)
WEFT_FOR_INSTRUCTION_SET(avx2)

int gf_vect_mul_sse(int length, uint8_t* table, void* input, void* output) noexcept {
  return gf_vect_mul(length, table, input, output);
}

int gf_vect_mul_avx(int length, uint8_t* table, void* input, void* output) noexcept {
  return gf_vect_mul(length, table, input, output);
}

}  // extern "C"
