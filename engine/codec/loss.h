// Which shards are lost, and what part each plays in getting them back.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <span>

#include "weft/codec.h"

namespace weft::codec {

using ShardSet = std::bitset<kMaxShards>;

// Bytes [begin, end) of each of the k+m shards.
struct ShardRange {
  std::span<uint8_t* const> shards;
  size_t begin;
  size_t end;
};

enum class Purpose : uint8_t {
  kCorrect,  // To fill, and to check the known shards against each other.
  kFill,
  kFillLarge,  // So many bytes that a transform is worth planning.
};

struct LossPattern {
  ShardSet absent;
  ShardSet wanted;  // The absent shards to fill.
  Purpose purpose = Purpose::kCorrect;

  bool operator==(const LossPattern&) const = default;
};

// For a code in which any k shards give the others. Each list of shards is in rising order.
class Roles {
 public:
  using Shards = std::span<const uint8_t>;

  // At most m are absent.
  Roles(size_t k, size_t m, const LossPattern& loss);

  // The data and the first parities, of which row 0 is often plain XOR; then the other parities.
  Shards sources() const { return known_.all().first(k_); }
  Shards known_data() const { return known_.data(); }
  Shards used_parity() const { return sources().subspan(known_.data_count); }
  Shards unused_parity() const { return known_.all().subspan(k_); }

  Shards lost_data() const { return absent_.data(); }
  Shards wanted() const { return wanted_.all(); }
  Shards wanted_data() const { return wanted_.data(); }
  Shards wanted_parity() const { return wanted().subspan(wanted_.data_count); }

 private:
  struct List {
    std::array<uint8_t, kMaxShards + 1> shards;
    size_t count = 0;
    size_t data_count = 0;

    Shards all() const { return {shards.data(), count}; }
    Shards data() const { return {shards.data(), data_count}; }
  };

  size_t k_;
  List known_;
  List absent_;
  List wanted_;
};

// With no branch on the loss, which a CPU cannot predict.
inline Roles::Roles(size_t k, size_t m, const LossPattern& loss) : k_(k) {
  size_t known = 0;
  size_t wanted = 0;
  for (size_t shard = 0; shard < k + m; ++shard) {
    if (shard == k) {
      known_.data_count = known;
      absent_.data_count = k - known;
      wanted_.data_count = wanted;
    }
    known_.shards[known] = absent_.shards[shard - known] = wanted_.shards[wanted] =
        static_cast<uint8_t>(shard);
    known += loss.absent[shard] ? 0U : 1U;
    wanted += loss.wanted[shard] ? 1U : 0U;
  }
  known_.count = known;
  absent_.count = k + m - known;
  wanted_.count = wanted;
}

}  // namespace weft::codec
