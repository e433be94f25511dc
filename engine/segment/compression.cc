#include "segment/compression.h"

#include <zstd.h>

#include <memory>

namespace weft::segment {
namespace {

// To set one up takes about as long as a frame, so each thread keeps its own.
template <auto make, auto free>
auto* StateOfThisThread() {
  using State = std::remove_pointer_t<decltype(make())>;
  thread_local const std::unique_ptr<State, decltype(free)> state(make(), free);
  if (!state) throw std::bad_alloc();
  return state.get();
}

}  // namespace

std::span<uint8_t> Compress(base::ByteView content, int level, std::span<uint8_t> to) {
  const size_t length =
      ZSTD_compressCCtx(StateOfThisThread<ZSTD_createCCtx, ZSTD_freeCCtx>(), to.data(), to.size(),
                        content.data(), content.size(), level);
  return to.first(ZSTD_isError(length) != 0 ? 0 : length);
}

bool Decompress(base::ByteView compressed, std::span<uint8_t> content) {
  return ZSTD_decompressDCtx(StateOfThisThread<ZSTD_createDCtx, ZSTD_freeDCtx>(), content.data(),
                             content.size(), compressed.data(),
                             compressed.size()) == content.size();
}

}  // namespace weft::segment
