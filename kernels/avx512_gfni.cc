#include "kernels/vector_kernel.h"
#include "kernels/x86.h"

namespace weft::kernels {
namespace {

struct Avx512Gfni : Zmm {
  static Vector Affine(Vector bytes, Vector matrices) {
    return _mm512_gf2p8affine_epi64_epi8(bytes, matrices, 0);
  }
};

}  // namespace

extern constinit const Kernel kAvx512Gfni = MakeKernel<AffineMultiplier<Avx512Gfni>>();

}  // namespace weft::kernels
