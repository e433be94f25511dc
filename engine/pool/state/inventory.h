#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "pool/state/open_pool.h"

namespace weft::pool {

// The shard files that the disks have, in 8 bytes each.
class Inventory {
 public:
  explicit Inventory(OpenPool& pool);

  bool Has(const SegmentRecord& record, ShardIndex shard) const;

  // Those that can be read, if only from a fallback disk.
  uint32_t CountExisting(const SegmentRecord& record) const;

  // Those that are in their places, and are not known to be flawed.
  uint32_t CountSound(const SegmentRecord& record) const;

  // Both for a disk that is present. The second gives the names of unfinished shard files.
  io::Status status(DiskNumber disk) const { return listings_.at(disk).status; }
  const std::vector<std::string>& partials(DiskNumber disk) const {
    return listings_.at(disk).partials;
  }

  // The files on members that no segment of the table has there. It goes through the table once.
  void ForEachStray(const catalog::SegmentTable& segments,
                    const std::function<void(const ShardKey&)>& visit) const;

 private:
  struct Listing {
    io::Status status;
    std::map<ShardIndex, std::vector<SegmentId>> segments;  // Each sorted.
    std::vector<std::string> partials;

    const SegmentId* Find(SegmentId id, ShardIndex shard) const;
  };

  static Listing List(io::FileSystem& files, const std::string& path);

  std::map<DiskNumber, Listing> listings_;
  std::vector<Listing> fallbacks_;
};

}  // namespace weft::pool
