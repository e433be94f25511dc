// One step of work on shard files: a run of segments through one pipeline.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "pool/commit/pool_writer.h"
#include "pool/repair/verdict.h"
#include "segment/repair.h"

namespace weft::pool {

// Work on the shard files of one segment. It holds for the turn in which it was planned.
struct Task {
  // Shards to write, and where. One with a new place moves there; one past k+m raises m.
  std::vector<std::pair<ShardIndex, DiskNumber>> writes;

  bool thorough = false;  // Check every byte of every shard file.
  uint32_t lower_m = 0;   // As in Evidence.

  bool has_enough_files = false;  // The planner has seen k of them, so nobody need look again.

  std::vector<ShardIndex> shunned;  // To be read only if the others will not do.

  // Nothing moves if a stripe is lost: the files that it would replace may yet come back.
  bool moves_only_whole = false;
};

struct Work {
  SegmentRecord record;  // As it was before.
  Task task;

  bool too_few_files = false;  // Fewer than k can be reached, so there is nothing to write.
  segment::RepairResult result;
};

// Work to do side by side.
using Wave = std::vector<Work>;

// Carries out waves until `next` gives an empty one. Without the turn it only reads.
std::vector<Work> RunTasks(PoolWriter& writer, const std::function<Wave()>& next);

// Writes the shards in which RunTasks found something that can be put right. Needs the turn.
void RepairFaults(PoolWriter& writer, std::vector<Work>& step);

Evidence EvidenceOf(OpenPool& pool, const Work& work);

// Whether fewer than k of its shard files can be reached, those on fallbacks included.
bool HasTooFewFiles(OpenPool& pool, const SegmentRecord& record);

}  // namespace weft::pool
