#include "weft/codec.h"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "codec/corrector.h"
#include "codec/error_locator.h"
#include "codec/parity_matrix.h"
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
  LossPattern loss;
  size_t absent_count = 0;
  for (size_t shard = 0; shard < shards.size(); ++shard) {
    if (present[shard] == 0) {
      loss.absent[shard] = true;
      loss.wanted[shard] = shards[shard] != nullptr;
      ++absent_count;
    } else if (shards[shard] == nullptr) {
      RefuseCall(ErrorCode::kInvalidArgument, "shard {} is present but a null pointer", shard);
    }
  }
  if (absent_count > matrix.m()) {
    RefuseCall(ErrorCode::kTooFewShards, "{} of {} shards are present, and {} are needed",
               shards.size() - absent_count, shards.size(), matrix.k());
  }
  return loss;
}

}  // namespace

struct __attribute__((visibility("hidden"))) Codec::State {
  State(codec::ParityMatrix parity_matrix, std::string_view kernel_name)
      : matrix(std::move(parity_matrix)),
        chosen(kernel_name.empty() ? kernels::DefaultKernel() : kernels::FindKernel(kernel_name)),
        kernel(*chosen.kernel),
        recipes(matrix),
        locator(matrix) {}

  const codec::ParityMatrix matrix;
  const kernels::NamedKernel& chosen;
  const kernels::Kernel& kernel;
  const codec::RecipeCache recipes;
  const codec::ErrorLocator locator;
};

Codec::Codec(int k, int m, std::string_view matrix, std::string_view kernel)
    : state_(std::make_shared<State>(codec::ParityMatrix(k, m, matrix), kernel)) {}

Codec::Codec(int k, int m, std::span<const uint8_t> parity_rows, std::string_view kernel)
    : state_(std::make_shared<State>(codec::ParityMatrix(k, m, parity_rows), kernel)) {}

int Codec::k() const { return static_cast<int>(state_->matrix.k()); }
int Codec::m() const { return static_cast<int>(state_->matrix.m()); }
std::span<const uint8_t> Codec::parity_rows() const { return state_->matrix.rows(); }
std::string_view Codec::kernel() const { return state_->chosen.name; }

void Codec::Encode(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
                   size_t length) const {
  const codec::ParityMatrix& matrix = state_->matrix;
  RequireShards("data shards", data, matrix.k());
  RequireShards("parity shards", parity, matrix.m());
  kernels::Multiply(state_->kernel, {matrix.rows(), data, 0, length}, parity);
}

void Codec::EncodeAndHash(std::span<const uint8_t* const> data, std::span<uint8_t* const> parity,
                          size_t length, std::span<uint64_t> hashes) const {
  const codec::ParityMatrix& matrix = state_->matrix;
  RequireShards("data shards", data, matrix.k());
  RequireShards("parity shards", parity, matrix.m());
  RequireCount("hashes", hashes.size(), matrix.shard_count());
  kernels::MultiplyAndHash(state_->kernel, {matrix.rows(), data, 0, length}, parity, hashes);
}

void Codec::Update(int data_index, const uint8_t* old_data, const uint8_t* new_data,
                   std::span<uint8_t* const> parity, size_t length) const {
  const codec::ParityMatrix& matrix = state_->matrix;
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
  kernels::MultiplyAdd(state_->kernel, {{rows.data(), 2 * matrix.m()}, versions, 0, length},
                       parity);
}

bool Codec::Verify(std::span<const uint8_t* const> shards, size_t length) const {
  const codec::ParityMatrix& matrix = state_->matrix;
  RequireShards("shards", shards, matrix.shard_count());
  return kernels::FindMismatch(state_->kernel, {matrix.rows(), shards.first(matrix.k()), 0, length},
                               shards.last(matrix.m())) == length;
}

void Codec::Reconstruct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
                        size_t length) const {
  const LossPattern loss = ReadLossPattern(state_->matrix, shards, present);
  if (loss.wanted.none()) return;
  state_->recipes.Fill(loss, state_->kernel, {shards, 0, length});
}

void Codec::Correct(std::span<uint8_t* const> shards, std::span<const uint8_t> present,
                    std::span<uint8_t> corrupt, size_t length) const {
  RequireCount("corruption flags", corrupt.size(), state_->matrix.shard_count());
  const LossPattern loss = ReadLossPattern(state_->matrix, shards, present);
  const codec::Corrector corrector(state_->kernel, state_->recipes, state_->locator, loss,
                                   state_->matrix.m());
  const ShardSet wrong = corrector.Correct(shards, length);
  for (size_t shard = 0; shard < corrupt.size(); ++shard) corrupt[shard] = wrong[shard];
}

}  // namespace weft
