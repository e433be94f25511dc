#include <arm_neon.h>

#include "kernels/vector_kernel.h"

namespace weft::kernels {
namespace {

struct Neon {
  using Vector = xsimd::batch<uint8_t, xsimd::neon64>;
  static constexpr size_t kRegisters = 32;

  static Vector Xor3(Vector a, Vector b, Vector c) { return a ^ b ^ c; }
  static Vector WhereTopBit(Vector bytes, Vector value) {
    return vandq_u8(vcltzq_s8(vreinterpretq_s8_u8(bytes)), value);
  }
  static bool IsZero(Vector bytes) { return vmaxvq_u8(bytes) == 0; }
  // These cores notice a run of whole-line stores by themselves.
  static void Stream(uint8_t* to, Vector bytes) { bytes.store_unaligned(to); }
  static void EndStreams() {}
  static void Pin(Vector& bytes) { asm volatile("" : "+w"(bytes.data)); }
  static Vector Repeat(const uint8_t* table) { return vld1q_u8(table); }
  static Vector Shuffle(Vector table, Vector indices) { return vqtbl1q_u8(table, indices); }
};

}  // namespace

extern constinit const Kernel kNeon = MakeKernel<NibbleMultiplier<Neon>>();

}  // namespace weft::kernels
