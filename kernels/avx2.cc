#include "kernels/vector_kernel.h"
#include "kernels/x86.h"

namespace weft::kernels {
namespace {

struct Avx2 : Ymm {
  static Vector Repeat(const uint8_t* table) {
    return _mm256_broadcastsi128_si256(_mm_load_si128(reinterpret_cast<const __m128i*>(table)));
  }
  static Vector Shuffle(Vector table, Vector indices) {
    return _mm256_shuffle_epi8(table, indices);
  }
};

}  // namespace

extern constinit const Kernel kAvx2 = MakeKernel<NibbleMultiplier<Avx2>>();

}  // namespace weft::kernels
