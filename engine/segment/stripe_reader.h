#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "segment/reconstruct.h"
#include "segment/shard_set.h"

namespace weft::segment {

enum class Scope : uint8_t {
  kRange,       // The data blocks that hold the range.
  kStripes,     // Every data block of its stripes.
  kEverything,  // Their parity too.
  kCopied,      // The blocks of some shards alone; as kStripes where those cannot be confirmed.
};

struct ReadJob {
  std::shared_ptr<ShardSet> shards;
  ByteRange range;  // Not empty, and within StripesPerBatch stripes.
  Scope scope = Scope::kRange;
  std::vector<ShardIndex> copied;  // For kCopied.
};

// The longest range from `offset` on that one job takes.
ByteRange JobRange(const Layout& layout, uint64_t offset);

struct ReadResult {
  ReadJob job;
  Batch batch;
  std::vector<BlockReport> reports;  // By stripe, then by shard.
  std::vector<uint8_t> complete;     // By stripe: all the data that was asked for is right.
  std::vector<ByteRange> lost;       // In order. What was asked for outside these is right.

  std::span<BlockReport> Reports(uint64_t stripe) {
    const size_t shards = batch.layout.shards();
    return std::span(reports).subspan((stripe - batch.first_stripe) * shards, shards);
  }
  uint8_t& Complete(uint64_t stripe) { return complete[stripe - batch.first_stripe]; }

  // For kCopied: the stripe's checksum, if the blocks are good and the ends of their files all
  // agree on it. The stripe is then complete without its data.
  std::optional<uint64_t> CopiedChecksum(uint64_t stripe);
};

// Reads and checks stripes, several jobs ahead and across segments. It reads no more than it needs,
// and reconstructs around what is missing, wrong or slow. Faults go to the job's ShardSet.
class StripeReader {
 public:
  explicit StripeReader(Context& context, size_t window_bytes = kWindowBytes)
      : context_(context), window_bytes_(window_bytes) {}

  bool empty() const { return pending_.empty(); }
  bool full() const;
  void Push(ReadJob job);

  // The oldest job.
  ReadResult Pop();
  void Clear() { pending_.clear(); }

 private:
  struct Read {
    ShardIndex shard = 0;
    uint64_t first_stripe = 0;
    uint64_t end_stripe = 0;
    io::RequestRef request;
    io::RequestRef head;  // The blocks are of no use without its checksums.

    bool done() const { return request->done && head->done; }
  };
  struct Pending {
    ReadResult result;
    std::vector<Read> reads;
  };
  struct Laggard {
    io::Duration until{};
    io::RequestRef abandoned;
  };

  Pending Start(ReadJob job);
  void StartRead(Pending& pending, ShardIndex shard, uint64_t first, uint64_t end);
  bool Lags(const std::string& disk);
  bool ShouldRestart(Pending& pending);
  bool Complete(Pending& pending);
  bool Collect(Pending& pending);
  bool ReconstructAll(ReadResult& result);
  bool ReadTheRest(Pending& pending);
  void TryFallbacks(ReadResult& result);

  Context& context_;
  size_t window_bytes_;
  std::deque<Pending> pending_;
  std::map<std::string, Laggard> laggards_;  // By disk.
};

}  // namespace weft::segment
