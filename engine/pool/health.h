// How well a pool is protected, going by which shard files exist. No data is read.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "pool/open_pool.h"

namespace weft::pool {

// The shard files that the disks have.
class Inventory {
 public:
  explicit Inventory(OpenPool& pool);

  bool Has(const SegmentRecord& record, ShardIndex shard) const;

  uint32_t CountExisting(const SegmentRecord& record) const;

  io::Status status(DiskNumber disk) const;

 private:
  std::map<DiskNumber, ShardListing> listings_;
};

// Whether enough of a segment is dead to be worth rewriting the rest.
bool IsSparse(const SegmentRecord& record);

PoolStatus Assess(OpenPool& pool);

}  // namespace weft::pool
