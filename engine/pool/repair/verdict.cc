#include "pool/repair/verdict.h"

#include <algorithm>

#include "base/assert.h"

namespace weft::pool {
namespace {

// `suspect` says that the file may have holes from an earlier repair.
catalog::ShardPlace JudgeShard(catalog::ShardPlace place, const ShardEvidence& shard,
                               bool suspect) {
  if (shard.writing == Writing::kDone) return {shard.written_to};
  // A file that took its name may still fail the sync of its directory.
  const bool half_written = shard.writing == Writing::kFailed && shard.written_to == place.disk;
  place.flawed = half_written || shard.finding == Finding::kFlaw ||
                 (!shard.checked && (place.flawed || suspect));
  return place;
}

bool IsKnownSound(const ShardEvidence& shard) {
  return shard.checked && (shard.finding == Finding::kNothing || shard.writing == Writing::kDone);
}

}  // namespace

catalog::SegmentRecord Judge(catalog::SegmentRecord record, const Evidence& evidence) {
  base::Assert(evidence.shards.size() >= record.shards.size(), "every shard has its evidence");
  // Do not mark the segment damaged when disks are only missing: it is readable again once they
  // return.
  const bool damaged = evidence.too_few_files ? record.damaged : evidence.lost;
  const bool recovered = record.damaged && !damaged;
  record.damaged = damaged;

  for (size_t i = 0; i < evidence.shards.size(); ++i) {
    const ShardEvidence& shard = evidence.shards[i];
    if (i < record.shards.size()) {
      record.shards[i] = JudgeShard(record.shards[i], shard, recovered);
    } else if (i == record.shards.size() && shard.writing == Writing::kDone) {
      record.shards.push_back({shard.written_to});
    }
  }
  const uint32_t kept = record.layout.k + evidence.lower_m;
  if (evidence.lower_m != 0 && kept < record.shards.size() && !evidence.lost &&
      std::all_of(evidence.shards.begin(), evidence.shards.begin() + kept, IsKnownSound)) {
    record.shards.resize(kept);
  }
  record.layout.m = static_cast<uint32_t>(record.shards.size()) - record.layout.k;
  return record;
}

}  // namespace weft::pool
