#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <utility>

#include "pool/state/open_pool.h"

namespace weft::pool {

// The shard files that the disks have.
class Inventory {
 public:
  explicit Inventory(OpenPool& pool);

  bool Has(const SegmentRecord& record, ShardIndex shard) const;

  // Those that can be read, if only from a spare disk.
  uint32_t CountExisting(const SegmentRecord& record) const;

  // Those that are in their places, and are not known to be flawed.
  uint32_t CountSound(const SegmentRecord& record) const;

  io::Status status(DiskNumber disk) const;

 private:
  std::map<DiskNumber, ShardListing> listings_;
  std::set<std::pair<SegmentId, ShardIndex>> spares_;
};

}  // namespace weft::pool
