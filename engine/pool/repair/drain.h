#pragma once

#include <optional>
#include <string>

#include "pool/repair/repairer.h"

namespace weft::pool {

// Takes a disk out of the pool, over any number of turns. For as long as this lives, other writers
// keep new shards off the disk where they can.
class Drain {
 public:
  // Shards go to `successor` where they can.
  Drain(PoolWriter& writer, const Disk& disk, std::optional<catalog::DiskId> successor = {});

  // Throws, saying what is lacking, if some shard has nowhere to go.
  void CheckRoom();

  // Moves the shards, those of the least protected segments first, and retires the disk. False if
  // it has to stay, as some did not move.
  bool Run(Repairer& repairer);

  const std::string& path() const { return path_; }

 private:
  std::optional<Task> Plan(const SegmentRecord& record, SpaceMap& space);

  PoolWriter& writer_;
  catalog::DiskId id_;
  std::string path_;
  std::optional<catalog::DiskId> successor_;
  io::FileRef mark_;
};

// The members, less those that are being drained.
size_t CountStaying(OpenPool& pool);

}  // namespace weft::pool
