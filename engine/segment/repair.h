// Checks segments, and writes shard files again with the bytes that they first had.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "segment/shard_set.h"
#include "segment/shard_writer.h"

namespace weft::segment {

struct RepairJob {
  std::shared_ptr<ShardSet> shards;
  std::vector<ShardOutput> targets;

  // Reads every byte of every shard file and compares it with what it should be. Without this, k
  // shards are read, and faults are found only in those.
  bool thorough = false;

  // Reads only the shards that the targets are for, and checks them against their own checksums.
  // The others are read where that fails.
  bool copy = false;
};

// Asked when the reader is ready for more. It gives jobs to run side by side, which pays where they
// use different disks; none to end the run.
using JobSource = std::function<std::vector<RepairJob>()>;

struct RepairResult {
  std::vector<ShardFault> faults;
  std::vector<ByteRange> lost;       // In the segment's offsets.
  std::vector<ShardOutput> targets;  // ECANCELED where too little could be read to write one.
};

struct RepairHandlers {
  FailureHandler on_failure;

  // Called before a file with a lost stripe in it can take its name.
  std::function<void(const Layout&)> on_loss;

  std::function<void()> on_progress;
};

// One result for each job; what it reports as written is durable. Progress is counted in segment
// bytes. In a lost stripe a target gets the bytes that its shard has now, so nothing is made worse.
std::vector<RepairResult> Repair(Context& context, std::vector<RepairJob> jobs,
                                 const RepairHandlers& handlers);

// The same, for as long as jobs come. Reading and writing each keep `window_bytes` in flight.
std::vector<RepairResult> RepairFrom(Context& context, const JobSource& source,
                                     const RepairHandlers& handlers,
                                     size_t window_bytes = kWindowBytes);

// Counts a fault, and lists it while there is room.
void AddFault(MaintenanceReport& report, Fault fault);

}  // namespace weft::segment
