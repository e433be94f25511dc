// weft takes part through the C API of its shared library.
#pragma once

#include <memory>
#include <stdexcept>

#include "bench/codec/race.h"
#include "weft/weft.h"

namespace weft::bench {

inline void RequireOk(int result) {
  if (result != WEFT_OK) throw std::runtime_error(weft_last_error());
}

inline std::shared_ptr<weft_codec> NewCodec(const Shape& shape, const char* matrix) {
  weft_codec* codec = nullptr;
  RequireOk(weft_codec_new(&codec, shape.k, shape.m, matrix));
  return {codec, weft_codec_free};
}

}  // namespace weft::bench
