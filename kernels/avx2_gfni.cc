#include "kernels/vector_kernel.h"
#include "kernels/x86.h"

namespace weft::kernels {
namespace {

struct Avx2Gfni : Ymm {
  static Vector Affine(Vector bytes, Vector matrices) {
    return _mm256_gf2p8affine_epi64_epi8(bytes, matrices, 0);
  }
};

}  // namespace

extern constinit const Kernel kAvx2Gfni = MakeKernel<AffineMultiplier<Avx2Gfni>>();

}  // namespace weft::kernels
