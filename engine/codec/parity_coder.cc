#include "codec/parity_coder.h"

#include <cstring>
#include <numeric>

#include "codec/pieces.h"

namespace weft::codec {

ParityCoder::ParityCoder(const Code& code) : code_(code) {
  const CauchyForm* form = code.regular_form();
  auto plan =
      form != nullptr ? PlanTransform(code.kernel, form->parity(), form->data()) : std::nullopt;
  if (plan) transform_.emplace(code.kernel, std::move(*plan), form->data());
}

// The parity stays in the caches, for the hash.
void ParityCoder::EncodeAndHash(Inputs data, Outputs parity, size_t length,
                                std::span<uint64_t> hashes) const {
  if (Transforms(length)) {
    transform_->Run(data, parity, 0, length);
  } else {
    kernels::MultiplyInCache(code_.kernel, {code_.matrix.rows(), data, 0, length}, parity);
  }
  auto hash = hashes.begin();
  for (const uint8_t* shard : data) *hash++ = code_.kernel.hash(shard, length);
  for (const uint8_t* shard : parity) *hash++ = code_.kernel.hash(shard, length);
}

bool ParityCoder::Verify(Inputs shards, size_t length) const {
  const Inputs parity = shards.last(code_.matrix.m());
  const size_t k = code_.matrix.k();
  if (!Transforms(length)) {
    return kernels::FindMismatch(code_.kernel, {code_.matrix.rows(), shards.first(k), 0, length},
                                 parity) == length;
  }
  std::array<uint8_t, kMaxShards> indices;
  std::iota(indices.begin(), indices.end(), uint8_t{0});
  return ForEachPiece(0, length, parity.size(), [&](size_t position, size_t bytes, Outputs right) {
    transform_->Run(Gathered(shards, std::span(indices).first(k), position).buffers(), right, 0,
                    bytes);
    return std::ranges::equal(parity, right, [&](const uint8_t* stored, const uint8_t* computed) {
      return std::memcmp(stored + position, computed, bytes) == 0;
    });
  });
}

}  // namespace weft::codec
