// The functions of the drop-in that its other names are built on. Programs use ISA-L's headers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace weft::isal {

// A coefficient's table holds its products with 0 to 15, then with 16 times those.
constexpr size_t kTableBytes = 32;

inline size_t Count(int count) { return static_cast<size_t>(std::max(count, 0)); }

// What gf_vect_mul returns. ISA-L's tests require a failure unless the length is a multiple of 32.
inline int MultiplyStatus(int length) { return length % 32 == 0 ? 0 : -1; }

}  // namespace weft::isal

extern "C" {

void gf_vect_mul_init(uint8_t coefficient, uint8_t* table) noexcept;
void ec_init_tables(int k, int rows, uint8_t* matrix, uint8_t* tables) noexcept;
void ec_encode_data(int length, int k, int rows, uint8_t* tables, uint8_t** data,
                    uint8_t** coding) noexcept;
void ec_encode_data_update(int length, int k, int rows, int column, uint8_t* tables, uint8_t* data,
                           uint8_t** coding) noexcept;
void gf_vect_dot_prod(int length, int k, uint8_t* tables, uint8_t** inputs,
                      uint8_t* output) noexcept;
void gf_vect_mad(int length, int k, int column, uint8_t* tables, uint8_t* input,
                 uint8_t* output) noexcept;
int gf_vect_mul(int length, uint8_t* table, void* input, void* output) noexcept;

}  // extern "C"
