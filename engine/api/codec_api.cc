// The C calls for the codec and the kernels.
#include <algorithm>
#include <span>
#include <utility>

#include "api/guard.h"
#include "weft/codec.h"
#include "weft/kernels.h"
#include "weft/weft.h"

using weft::api::Guard;
using weft::api::NotNull;

struct weft_codec {
  explicit weft_codec(weft::Codec made) : codec(std::move(made)) {}

  const weft::Codec codec;
  const int k = codec.k();
  const int m = codec.m();
};

namespace {

// A negative count gives an empty span, which the C++ call then refuses.
template <class T>
std::span<T> ArrayArgument(T* entries, int64_t count, const char* name) {
  return {NotNull(entries, name), static_cast<size_t>(std::max<int64_t>(count, 0))};
}

template <auto kOperation>
int MultiplyThrough(const uint8_t* matrix, int rows, int columns, const uint8_t* const* inputs,
                    uint8_t* const* outputs, size_t length) {
  return Guard([&] {
    kOperation(ArrayArgument(matrix, int64_t{rows} * columns, "matrix"),
               ArrayArgument(inputs, columns, "inputs"), ArrayArgument(outputs, rows, "outputs"),
               length);
  });
}

}  // namespace

const char* weft_kernel() {
  const char* name = nullptr;
  Guard([&] { name = weft::KernelInUse().data(); });  // The names are string literals.
  return name;
}

int weft_codec_new(weft_codec** codec, int k, int m, const char* matrix) {
  return Guard([&] {
    NotNull(codec, "codec");
    *codec = new weft_codec(weft::Codec(k, m, matrix != nullptr ? matrix : "default"));
  });
}

int weft_codec_new_custom(weft_codec** codec, int k, int m, const uint8_t* parity_rows) {
  return Guard([&] {
    NotNull(codec, "codec");
    const auto rows = ArrayArgument(parity_rows, int64_t{k} * m, "parity_rows");
    *codec = new weft_codec(weft::Codec(k, m, rows));
  });
}

void weft_codec_free(weft_codec* codec) { delete codec; }

int weft_codec_parity_rows(const weft_codec* codec, uint8_t* parity_rows) {
  return Guard([&] {
    const auto rows = NotNull(codec, "codec")->codec.parity_rows();
    std::copy(rows.begin(), rows.end(), NotNull(parity_rows, "parity_rows"));
  });
}

int weft_encode(const weft_codec* codec, const uint8_t* const* data, uint8_t* const* parity,
                size_t length) {
  return Guard([&] {
    const auto& [code, k, m] = *NotNull(codec, "codec");
    code.Encode(ArrayArgument(data, k, "data"), ArrayArgument(parity, m, "parity"), length);
  });
}

int weft_encode_and_hash(const weft_codec* codec, const uint8_t* const* data,
                         uint8_t* const* parity, uint64_t* hashes, size_t length) {
  return Guard([&] {
    const auto& [code, k, m] = *NotNull(codec, "codec");
    code.EncodeAndHash(ArrayArgument(data, k, "data"), ArrayArgument(parity, m, "parity"), length,
                       ArrayArgument(hashes, k + m, "hashes"));
  });
}

int weft_update(const weft_codec* codec, int data_index, const uint8_t* old_data,
                const uint8_t* new_data, uint8_t* const* parity, size_t length) {
  return Guard([&] {
    const auto& [code, k, m] = *NotNull(codec, "codec");
    code.Update(data_index, old_data, new_data, ArrayArgument(parity, m, "parity"), length);
  });
}

int weft_verify(const weft_codec* codec, const uint8_t* const* shards, int* matches,
                size_t length) {
  return Guard([&] {
    const auto& [code, k, m] = *NotNull(codec, "codec");
    NotNull(matches, "matches");
    *matches = code.Verify(ArrayArgument(shards, k + m, "shards"), length) ? 1 : 0;
  });
}

int weft_reconstruct(const weft_codec* codec, uint8_t* const* shards, const uint8_t* present,
                     size_t length) {
  return Guard([&] {
    const auto& [code, k, m] = *NotNull(codec, "codec");
    code.Reconstruct(ArrayArgument(shards, k + m, "shards"),
                     ArrayArgument(present, k + m, "present"), length);
  });
}

int weft_correct(const weft_codec* codec, uint8_t* const* shards, const uint8_t* present,
                 uint8_t* corrupt, size_t length) {
  return Guard([&] {
    const auto& [code, k, m] = *NotNull(codec, "codec");
    code.Correct(ArrayArgument(shards, k + m, "shards"), ArrayArgument(present, k + m, "present"),
                 ArrayArgument(corrupt, k + m, "corrupt"), length);
  });
}

int weft_multiply(const uint8_t* matrix, int rows, int columns, const uint8_t* const* inputs,
                  uint8_t* const* outputs, size_t length) {
  return MultiplyThrough<weft::Multiply>(matrix, rows, columns, inputs, outputs, length);
}

int weft_multiply_add(const uint8_t* matrix, int rows, int columns, const uint8_t* const* inputs,
                      uint8_t* const* outputs, size_t length) {
  return MultiplyThrough<weft::MultiplyAdd>(matrix, rows, columns, inputs, outputs, length);
}
