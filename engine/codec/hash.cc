#include "codec/hash.h"

#include "kernels/kernel.h"

namespace weft::codec {

uint64_t Hash(std::span<const uint8_t> bytes) {
  return kernels::DefaultKernel().kernel->hash(bytes.data(), bytes.size());
}

}  // namespace weft::codec
