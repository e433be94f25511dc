#include "weft/codec.h"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "codec/corrector.h"
#include "codec/error_locator.h"
#include "codec/parity_coder.h"
#include "codec/recipe.h"
#include "kernels/product.h"
#include "weft/error.h"

namespace weft {
namespace {

using codec::LossPattern;
using codec::ShardSet;

// Out of line, so that the checks cost a small call next to nothing.
template <class... Arguments>
[[noreturn, gnu::cold, gnu::noinline]] void RefuseCall(ErrorCode code,
                                                       fmt::format_string<Arguments...> format,
                                                       Arguments... arguments) {
  throw Error(code, fmt::format(format, std::move(arguments)...));
}

inline void RequireCount(const char* what, size_t count, size_t expected) {
  if (count == expected) return;
  RefuseCall(ErrorCode::kInvalidArgument, "this code takes {} {}, not {}", expected, what, count);
}

inline void RequireShards(const char* what, std::span<const uint8_t* const> shards,
                          size_t expected) {
  RequireCount(what, shards.size(), expected);
  for (size_t i = 0; i < expected; ++i) {
    if (shards[i] != nullptr) continue;
    RefuseCall(ErrorCode::kInvalidArgument, "entry {} of the {} is a null pointer", i, what);
  }
}

inline LossPattern ReadLossPattern(const codec::ParityMatrix& matrix,
                                   std::span<uint8_t* const> shards,
                                   std::span<const uint8_t> present) {
  RequireCount("shards", shards.size(), matrix.shard_count());
  RequireCount("presence flags", present.size(), matrix.shard_count());
  std::array<uint64_t, kMaxShards / 64> absent{};
  std::array<uint64_t, kMaxShards / 64> wanted{};
  size_t absent_count = 0;
  // With no branch on the loss, which a CPU cannot predict.
  for (size_t shard = 0; shard < shards.size(); ++shard) {
    const uint64_t is_absent = present[shard] == 0 ? 1 : 0;
    const uint64_t has_buffer = shards[shard] != nullptr ? 1 : 0;
    if ((is_absent | has_buffer) == 0) {
      RefuseCall(ErrorCode::kInvalidArgument, "shard {} is present but a null pointer", shard);
    }
    absent[shard / 64] |= is_absent << shard % 64;
    wanted[shard / 64] |= (is_absent & has_buffer) << shard % 64;
    absent_count += is_absent;
  }
  if (absent_count > matrix.m()) {
    RefuseCall(ErrorCode::kTooFewShards, "{} of {} shards are present, and {} are needed",
               shards.size() - absent_count, shards.size(), matrix.k());
  }
  const auto to_set = [&](const auto& words) {
    ShardSet set = words[0];
    for (size_t i = 1; 64 * i < shards.size(); ++i) set |= ShardSet(words[i]) << 64 * i;
    return set;
  };
  return {to_set(absent), to_set(wanted)};
}

// Whether the matrix would take several times as long as it takes to plan a transform.
bool IsWorthPlanning(const codec::Code& code, const LossPattern& loss, size_t length) {
  constexpr size_t kLeastCost = 150'000;
  const size_t cost = kernels::MatrixCost(code.kernel, loss.wanted.count(), code.matrix.k());
  return length / code.kernel.vector_bytes >= kLeastCost / cost;
}

}  // namespace

struct __attribute__((visibility("hidden"))) Codec::State {
  State(codec::ParityMatrix parity_matrix, std::string_view kernel_name)
      : chosen(kernel_name.empty() ? kernels::DefaultKernel() : kernels::FindKernel(kernel_name)),
        code(std::move(parity_matrix), *chosen.kernel),
        coder(code),
        recipes(code),
        locator(code.matrix, code.form) {}

  const kernels::NamedKernel& chosen;
  const codec::Code code;
  const codec::ParityCoder coder;
  const codec::RecipeCache recipes;
  const codec::ErrorLocator locator;
};

Codec::Codec(int k, int m, std::string_view matrix, std::string_view kernel)
    : state_(std::make_shared<State>(codec::ParityMatrix(k, m, matrix), kernel)) {}

Codec::Codec(int k, int m, std::span<const uint8_t> parity_rows, std::string_view kernel)
    : state_(std::make_shared<State>(codec::ParityMatrix(k, m, parity_rows), kernel)) {}

int Codec::k() const { return static_cast<int>(state_->code.matrix.k()); }
int Codec::m() const { return static_cast<int>(state_->code.matrix.m()); }
std::span<const uint8_t> Codec::parity_rows() const { return state_->code.matrix.rows(); }
std::string_view Codec::kernel() const { return state_->chosen.name; }

void Codec::Encode(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
                   size_t length) const {
  const codec::ParityMatrix& matrix = state_->code.matrix;
  RequireShards("data shards", data, matrix.k());
  RequireShards("parity shards", parity, matrix.m());
  state_->coder.Encode(data, parity, length);
}

void Codec::EncodeAndHash(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
                          size_t length, std::span<uint64_t> hashes) const {
  const codec::ParityMatrix& matrix = state_->code.matrix;
  RequireShards("data shards", data, matrix.k());
  RequireShards("parity shards", parity, matrix.m());
  RequireCount("hashes", hashes.size(), matrix.shard_count());
  state_->coder.EncodeAndHash(data, parity, length, hashes);
}

void Codec::Update(int data_index, const uint8_t* old_data, const uint8_t* new_data,
                   std::span<uint8_t* const> parity, size_t length) const {
  const codec::ParityMatrix& matrix = state_->code.matrix;
  if (data_index < 0 || data_index >= k()) {
    RefuseCall(ErrorCode::kInvalidArgument, "there is no data shard {}: k is {}", data_index, k());
  }
  const std::array versions = {old_data, new_data};
  RequireShards("old and new data", versions, versions.size());
  RequireShards("parity shards", parity, matrix.m());

  // Adding the old version's share takes it out again, as addition is XOR.
  std::array<uint8_t, 2 * kMaxShards> rows;
  for (size_t row = 0; row < matrix.m(); ++row) {
    rows[2 * row] = rows[2 * row + 1] = matrix.at(row, static_cast<size_t>(data_index));
  }
  kernels::MultiplyAdd(state_->code.kernel, {{rows.data(), 2 * matrix.m()}, versions, 0, length},
                       parity);
}

bool Codec::Verify(std::span<const uint8_t* const> shards, size_t length) const {
  RequireShards("shards", shards, state_->code.matrix.shard_count());
  return state_->coder.Verify(shards, length);
}

void Codec::Reconstruct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
                        size_t length) const {
  LossPattern loss = ReadLossPattern(state_->code.matrix, shards, present);
  if (loss.wanted.none()) return;
  const bool is_large =
      state_->coder.Transforms(length) && IsWorthPlanning(state_->code, loss, length);
  loss.purpose = is_large ? codec::Purpose::kFillLarge : codec::Purpose::kFill;
  state_->recipes.Fill(loss, {shards, 0, length});
}

void Codec::Correct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
                    std::span<uint8_t> corrupt, size_t length) const {
  RequireCount("corruption flags", corrupt.size(), state_->code.matrix.shard_count());
  const LossPattern loss = ReadLossPattern(state_->code.matrix, shards, present);
  const codec::Corrector corrector(state_->recipes, state_->locator, loss, state_->code.matrix.m());
  const ShardSet wrong = corrector.Correct(shards, length);
  for (size_t shard = 0; shard < corrupt.size(); ++shard) corrupt[shard] = wrong[shard];
}

}  // namespace weft
