#include "segment/reconstruct.h"

#include <algorithm>
#include <vector>

#include "codec/hash.h"
#include "segment/checksums.h"

namespace weft::segment {
namespace {

// Error location is tried with this many choices of suspect blocks to leave out.
constexpr int kMaxAttempts = 64;

// A stripe being worked on. Blocks that an attempt may change are copies.
class Attempt {
 public:
  Attempt(const Batch& batch, uint64_t stripe, std::span<BlockReport> reports,
          std::span<const uint64_t> expected)
      : batch_(batch),
        layout_(batch.layout),
        stripe_(stripe),
        bytes_(layout_.BlockBytes(stripe)),
        reports_(reports),
        expected_(expected) {}

  bool Reconstruct(const Codec& codec) {
    Prepare([&](ShardIndex shard) { return reports_[shard].state == BlockState::kGood; }, false);
    if (std::ranges::count(present_, 1) < layout_.k) return false;
    codec.Reconstruct(std::span(blocks_).first(layout_.shards()), present_, bytes_);
    return Accept();
  }

  bool Locate(const Codec& codec, std::span<const ShardIndex> left_out) {
    const auto used = [&](ShardIndex shard) {
      return reports_[shard].was_read() && std::ranges::count(left_out, shard) == 0;
    };
    Prepare(used, true);
    if (std::ranges::count(present_, 1) < layout_.k) return false;
    std::vector<uint8_t> corrupt(layout_.shards());
    try {
      codec.Correct(std::span(blocks_).first(layout_.shards()), present_, corrupt, bytes_);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kUncorrectable) throw;
      return false;
    }
    return Accept();
  }

 private:
  template <typename Used>
  void Prepare(Used used, bool copy_all) {
    blocks_ = batch_.Blocks(stripe_);
    present_.assign(layout_.shards(), 0);
    copies_.resize(layout_.shards());
    for (ShardIndex shard = 0; shard < layout_.shards(); ++shard) {
      const bool data = shard < layout_.k;
      // A block that is all padding is known without reading it.
      const bool padding = data && layout_.DataRange(stripe_, shard).length == 0;
      present_[shard] = used(shard) || padding;
      std::vector<uint8_t>& copy = copies_[shard];
      if (!present_[shard] && !data) {
        blocks_[shard] = nullptr;
      } else if (padding || copy_all || reports_[shard].state == BlockState::kSuspect) {
        copy.assign(bytes_, 0);
        if (present_[shard] && !padding) std::copy_n(blocks_[shard], bytes_, copy.begin());
        blocks_[shard] = copy.data();
      }
    }
  }

  // Moves the data into the batch, if a checksum confirms it.
  bool Accept() {
    std::vector<uint64_t> checksums(layout_.k);
    for (ShardIndex shard = 0; shard < layout_.k; ++shard) {
      const bool unchanged = reports_[shard].state == BlockState::kGood &&
                             blocks_[shard] == batch_.Block(stripe_, shard).data();
      checksums[shard] = unchanged ? reports_[shard].checksum
                                   : BlockChecksum(layout_.id, shard, stripe_,
                                                   codec::Hash({blocks_[shard], bytes_}));
    }
    if (std::ranges::count(expected_, StripeChecksum(checksums)) == 0) return false;
    for (ShardIndex shard = 0; shard < layout_.k; ++shard) {
      uint8_t* place = batch_.Block(stripe_, shard).data();
      if (blocks_[shard] != place) std::copy_n(blocks_[shard], bytes_, place);
      reports_[shard].checksum = checksums[shard];
    }
    return true;
  }

  const Batch& batch_;
  const Layout& layout_;
  uint64_t stripe_;
  size_t bytes_;
  std::span<BlockReport> reports_;
  std::span<const uint64_t> expected_;
  std::array<uint8_t*, kMaxShards> blocks_{};
  std::vector<uint8_t> present_;
  std::vector<std::vector<uint8_t>> copies_;
};

}  // namespace

uint64_t ChecksumOf(const Batch& batch, uint64_t stripe, ShardIndex shard) {
  return BlockChecksum(batch.layout.id, shard, stripe, codec::Hash(batch.Block(stripe, shard)));
}

bool Reconstruct(const Codec& codec, const Batch& batch, uint64_t stripe,
                 std::span<BlockReport> blocks, std::span<const uint64_t> stripe_checksums) {
  if (stripe_checksums.empty()) return false;
  Attempt attempt(batch, stripe, blocks, stripe_checksums);
  if (attempt.Reconstruct(codec)) return true;

  // A block that is wrong throughout costs two parities to locate and one to leave out, and nothing
  // tells which those are. So leave out none, then each one, each two, and so on.
  std::vector<ShardIndex> suspects;
  for (ShardIndex shard = 0; shard < blocks.size(); ++shard) {
    if (blocks[shard].state == BlockState::kSuspect) suspects.push_back(shard);
  }
  int attempts = 0;
  for (size_t count = 0; count <= std::min<size_t>(suspects.size(), batch.layout.m); ++count) {
    std::vector<uint8_t> chosen(suspects.size(), 0);
    std::fill_n(chosen.begin(), count, 1);
    do {
      std::vector<ShardIndex> left_out;
      for (size_t i = 0; i < suspects.size(); ++i) {
        if (chosen[i] != 0) left_out.push_back(suspects[i]);
      }
      if (attempt.Locate(codec, left_out)) return true;
      if (++attempts == kMaxAttempts) return false;
    } while (std::prev_permutation(chosen.begin(), chosen.end()));
  }
  return false;
}

}  // namespace weft::segment
