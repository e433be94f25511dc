#pragma once

#include <optional>
#include <span>

#include "codec/code.h"
#include "kernels/product.h"
#include "kernels/transform.h"

namespace weft::codec {

// Computes all the parity, by the matrix or by a transform. Threads may share it.
class ParityCoder {
 public:
  using Inputs = std::span<const uint8_t* const>;
  using Outputs = std::span<uint8_t* const>;

  explicit ParityCoder(const Code& code);

  void Encode(Inputs data, Outputs parity, size_t length) const {
    if (Transforms(length)) return transform_->Run(data, parity, 0, length, true);
    kernels::Multiply(code_.kernel, {code_.matrix.rows(), data, 0, length}, parity);
  }
  void EncodeAndHash(Inputs data, Outputs parity, size_t length, std::span<uint64_t> hashes) const;
  bool Verify(Inputs shards, size_t length) const;

  bool Transforms(size_t length) const {
    return transform_ && length >= kernels::Transform::kLeastBytes;
  }

 private:
  const Code& code_;
  std::optional<kernels::Transform> transform_;
};

}  // namespace weft::codec
