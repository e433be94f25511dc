#include "bench/codec/wide_rivals.h"

#include <algorithm>
#include <array>
#include <memory>

#include "bench/codec/rivals.h"

namespace weft::bench {
namespace {

void RequireSuccess(const char* rival, int result) {
  if (result != 0) throw std::runtime_error(rival + (" fails with " + std::to_string(result)));
}

// It inverts only the part of the matrix where the lost data meet as many parities, and has ISA-L's
// own kernels multiply that out.
class IsalRecovery {
 public:
  explicit IsalRecovery(const Shape& shape)
      : shape_(shape), generator_(shape.shard_count() * k_), tables_(32 * generator_.size()) {
    gf_gen_cauchy1_matrix(generator_.data(), shape.k + shape.m, shape.k);
  }

  void operator()(uint8_t** shards, const uint8_t* present) {
    lost_.clear();
    used_.clear();
    for (size_t i = 0; used_.size() < k_; ++i) {
      if (present[i] != 0) used_.push_back(i);
      if (present[i] == 0 && i < k_) lost_.push_back(i);
    }
    if (lost_.empty()) return;
    Solve();
    Buffers inputs;
    Buffers outputs;
    std::ranges::transform(used_, inputs.begin(), [&](size_t i) { return shards[i]; });
    std::ranges::transform(lost_, outputs.begin(), [&](size_t i) { return shards[i]; });
    Multiply(rows_.data(), k_, shape_.shard_bytes, inputs, outputs);
  }

 private:
  using Buffers = std::array<uint8_t*, 256>;

  void Multiply(uint8_t* rows, size_t columns, size_t bytes, Buffers& inputs, Buffers& outputs) {
    const auto count = static_cast<int>(lost_.size());
    calls_.init_tables(static_cast<int>(columns), count, rows, tables_.data());
    calls_.encode(static_cast<int>(bytes), static_cast<int>(columns), count, tables_.data(),
                  inputs.data(), outputs.data());
  }

  // Its vector code takes no buffer under 64 bytes, so the rows are padded meanwhile.
  void Solve() {
    const size_t count = lost_.size();
    const size_t known = k_ - count;
    const size_t padded = std::max<size_t>(k_, 64);
    square_.resize(2 * count * count);
    sums_.assign(2 * count * padded, 0);
    Buffers sums;
    Buffers solved;
    for (size_t i = 0; i < count; ++i) {
      const uint8_t* row = &generator_[used_[known + i] * k_];
      sums[i] = &sums_[i * padded];
      solved[i] = &sums_[(count + i) * padded];
      for (size_t j = 0; j < count; ++j) square_[i * count + j] = row[lost_[j]];
      for (size_t j = 0; j < known; ++j) sums[i][j] = row[used_[j]];
      sums[i][known + i] = 1;
    }
    uint8_t* inverse = &square_[count * count];
    RequireSuccess("ISA-L", gf_invert_matrix(square_.data(), inverse, static_cast<int>(count)));
    Multiply(inverse, count, padded, sums, solved);
    rows_.resize(count * k_);
    for (size_t i = 0; i < count; ++i) std::copy_n(solved[i], k_, &rows_[i * k_]);
  }

  Shape shape_;
  size_t k_ = shape_.data_shards();
  IsalCalls calls_ = FindIsalCalls();
  std::vector<uint8_t> generator_, tables_, square_, sums_, rows_;
  std::vector<size_t> lost_, used_;
};

// The layout that its calls take. The parities of an encode start at kMostShards.
struct alignas(128) FiredancerCall {
  static constexpr size_t kMostShards = 67;  // Of either kind.

  uint8_t scratch[1024];
  size_t shard_bytes;
  size_t k;
  size_t m;
  uint8_t* shards[2 * kMostShards];
  uint8_t is_lost[2 * kMostShards];
};

// Leopard leaves its results in the first of its work buffers, so those are the shards themselves.
class LeopardWork {
 public:
  LeopardWork(const Shape& shape, unsigned count)
      : stride_((shape.shard_bytes + shape.gap_bytes) / sizeof(CacheLine)),
        lines_(count * stride_),
        buffers_(count) {}

  unsigned count() const { return static_cast<unsigned>(buffers_.size()); }

  // `given` gives a shard for that place, or null.
  uint8_t** With(const auto& given) {
    for (size_t i = 0; i < buffers_.size(); ++i) {
      uint8_t* shard = given(i);
      buffers_[i] = shard != nullptr ? shard : lines_[i * stride_].bytes;
    }
    return buffers_.data();
  }

 private:
  size_t stride_;
  std::vector<CacheLine> lines_;
  std::vector<uint8_t*> buffers_;
};

}  // namespace

WideCoder IsalCoder(const Shape& shape) {
  return {"isal", Isal(shape, Task::kEncode), IsalRecovery(shape)};
}

std::optional<WideCoder> FiredancerCoder(const Library& library, const Shape& shape) {
  const size_t k = shape.data_shards();
  const auto m = static_cast<size_t>(shape.m);
  if (std::max(k, m) > FiredancerCall::kMostShards) return std::nullopt;
  const auto call = std::make_shared<FiredancerCall>();
  call->shard_bytes = shape.shard_bytes;
  const auto encode =
      [=, run = library.Find<void(FiredancerCall*)>("fd_reedsol_encode_fini")](uint8_t** shards) {
        call->k = k;
        call->m = m;
        std::copy_n(shards, k, call->shards);
        std::copy_n(shards + k, m, call->shards + FiredancerCall::kMostShards);
        run(call.get());
      };
  // It would also rewrite or check every further parity, so it is told of no more than it needs.
  const auto recover = [=, run = library.Find<int(FiredancerCall*)>("fd_reedsol_recover_fini")](
                           uint8_t** shards, const uint8_t* present) {
    size_t count = 0;
    for (size_t known = 0; known < k; known += present[count++]) {
      call->shards[count] = shards[count];
      call->is_lost[count] = present[count] == 0 ? 1 : 0;
    }
    call->k = k;
    call->m = count - k;
    if (count != k) RequireSuccess("Firedancer", run(call.get()));
  };
  return WideCoder{"firedancer", encode, recover};
}

std::optional<WideCoder> LeopardCoder(const Library& library, const Shape& shape) {
  if (shape.m > shape.k) return std::nullopt;
  constexpr int kVersion = 2;
  RequireSuccess("Leopard", library.Find<int(int)>("leo_init_")(kVersion));
  const auto k = static_cast<unsigned>(shape.k);
  const auto m = static_cast<unsigned>(shape.m);
  const auto work_for = [&](const char* name) {
    return LeopardWork(shape, library.Find<unsigned(unsigned, unsigned)>(name)(k, m));
  };
  using Encode = int(uint64_t, unsigned, unsigned, unsigned, uint8_t**, uint8_t**);
  using Decode = int(uint64_t, unsigned, unsigned, unsigned, uint8_t**, uint8_t**, uint8_t**);
  const auto encode = [=, run = library.Find<Encode>("leo_encode"),
                       work = work_for("leo_encode_work_count")](uint8_t** shards) mutable {
    uint8_t** buffers = work.With([&](size_t i) { return i < m ? shards[k + i] : nullptr; });
    RequireSuccess("Leopard", run(shape.shard_bytes, k, m, work.count(), shards, buffers));
  };
  const auto recover =
      [=, run = library.Find<Decode>("leo_decode"), work = work_for("leo_decode_work_count"),
       known = std::vector<uint8_t*>(k + m)](uint8_t** shards, const uint8_t* present) mutable {
        for (size_t i = 0; i < known.size(); ++i) known[i] = present[i] != 0 ? shards[i] : nullptr;
        uint8_t** buffers =
            work.With([&](size_t i) { return i < k && present[i] == 0 ? shards[i] : nullptr; });
        RequireSuccess("Leopard", run(shape.shard_bytes, k, m, work.count(), known.data(),
                                      &known[k], buffers));
      };
  return WideCoder{"leopard", encode, recover};
}

}  // namespace weft::bench
