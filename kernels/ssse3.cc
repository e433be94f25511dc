#include "kernels/vector_kernel.h"
#include "kernels/x86.h"

namespace weft::kernels {
namespace {

struct Ssse3 : Xmm {
  static Vector Repeat(const uint8_t* table) { return Vector::load_aligned(table); }
  static Vector Shuffle(Vector table, Vector indices) { return _mm_shuffle_epi8(table, indices); }
};

}  // namespace

extern constinit const Kernel kSsse3 = MakeKernel<NibbleMultiplier<Ssse3>>();

}  // namespace weft::kernels
