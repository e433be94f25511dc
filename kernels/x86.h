// What xsimd lacks at each x86 vector width, apart from the multiplying instruction itself.
#pragma once

#include <immintrin.h>

#include <xsimd/xsimd.hpp>

namespace weft::kernels {

#if defined(__AVX512BW__)

struct Zmm {
  using Vector = xsimd::batch<uint8_t, xsimd::avx512bw>;
  static constexpr size_t kRegisters = 32;

  static Vector Xor3(Vector a, Vector b, Vector c) {
    return _mm512_ternarylogic_epi64(a, b, c, 0x96);
  }
  static Vector WhereTopBit(Vector bytes, Vector value) {
    return _mm512_maskz_mov_epi8(_mm512_movepi8_mask(bytes), value);
  }
  static bool IsZero(Vector bytes) { return _mm512_test_epi64_mask(bytes, bytes) == 0; }
  static void Stream(uint8_t* to, Vector bytes) {
    _mm512_stream_si512(reinterpret_cast<__m512i*>(to), bytes);
  }
  static void EndStreams() { _mm_sfence(); }
  static void Pin(Vector& bytes) { asm volatile("" : "+v"(bytes.data)); }
};

#elif defined(__AVX2__)

struct Ymm {
  using Vector = xsimd::batch<uint8_t, xsimd::avx2>;
  static constexpr size_t kRegisters = 16;

  static Vector Xor3(Vector a, Vector b, Vector c) {
    a ^= b;
    Pin(a);
    return a ^ c;
  }
  static Vector WhereTopBit(Vector bytes, Vector value) {
    return _mm256_and_si256(_mm256_cmpgt_epi8(_mm256_setzero_si256(), bytes), value);
  }
  static bool IsZero(Vector bytes) { return _mm256_testz_si256(bytes, bytes) != 0; }
  static void Stream(uint8_t* to, Vector bytes) {
    _mm256_stream_si256(reinterpret_cast<__m256i*>(to), bytes);
  }
  static void EndStreams() { _mm_sfence(); }
  static void Pin(Vector& bytes) { asm volatile("" : "+v"(bytes.data)); }
};

#else

struct Xmm {
  using Vector = xsimd::batch<uint8_t, xsimd::ssse3>;
  static constexpr size_t kRegisters = 16;

  static Vector Xor3(Vector a, Vector b, Vector c) {
    a ^= b;
    Pin(a);
    return a ^ c;
  }
  static Vector WhereTopBit(Vector bytes, Vector value) {
    return _mm_and_si128(_mm_cmpgt_epi8(_mm_setzero_si128(), bytes), value);
  }
  static bool IsZero(Vector bytes) {
    return _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_setzero_si128())) == 0xFFFF;
  }
  static void Stream(uint8_t* to, Vector bytes) {
    _mm_stream_si128(reinterpret_cast<__m128i*>(to), bytes);
  }
  static void EndStreams() { _mm_sfence(); }
  static void Pin(Vector& bytes) { asm volatile("" : "+v"(bytes.data)); }
};

#endif

}  // namespace weft::kernels
