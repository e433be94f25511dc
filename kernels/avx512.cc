#include "kernels/vector_kernel.h"
#include "kernels/x86.h"

namespace weft::kernels {
namespace {

struct Avx512 : Zmm {
  static Vector Repeat(const uint8_t* table) {
    return _mm512_broadcast_i32x4(_mm_load_si128(reinterpret_cast<const __m128i*>(table)));
  }
  static Vector Shuffle(Vector table, Vector indices) {
    return _mm512_shuffle_epi8(table, indices);
  }
};

}  // namespace

extern constinit const Kernel kAvx512 = MakeKernel<NibbleMultiplier<Avx512>>();

}  // namespace weft::kernels
