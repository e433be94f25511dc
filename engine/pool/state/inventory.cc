#include "pool/state/inventory.h"

#include <algorithm>

namespace weft::pool {

Inventory::Inventory(OpenPool& pool) {
  std::vector<const Disk*> present;
  for (const Disk& disk : pool.disks()) {
    if (disk.present) present.push_back(&disk);
  }
  std::vector<ShardListing> found = ListShards(pool.files(), present);
  for (size_t i = 0; i < present.size(); ++i) listings_[*present[i]->number] = std::move(found[i]);

  for (const Disk& disk : pool.disks()) {
    if (!IsSpare(pool.survey(), disk)) continue;
    for (const ShardKey& key : ListShards(pool.files(), disk).shards) {
      spares_.emplace(key.segment, key.shard);
    }
  }
}

bool Inventory::Has(const SegmentRecord& record, ShardIndex shard) const {
  const ShardKey key{record.layout.id, shard, record.shards[shard].disk};
  const auto listing = listings_.find(key.disk);
  return listing != listings_.end() && std::ranges::binary_search(listing->second.shards, key);
}

uint32_t Inventory::CountExisting(const SegmentRecord& record) const {
  uint32_t count = 0;
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    count += Has(record, shard) || spares_.contains({record.layout.id, shard}) ? 1U : 0U;
  }
  return count;
}

uint32_t Inventory::CountSound(const SegmentRecord& record) const {
  uint32_t count = 0;
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    count += Has(record, shard) && !record.shards[shard].flawed ? 1U : 0U;
  }
  return count;
}

io::Status Inventory::status(DiskNumber disk) const { return listings_.at(disk).status; }

}  // namespace weft::pool
