#include "pool/operations.h"
#include "pool/repack.h"
#include "pool/space.h"

namespace weft::pool {

MaintenanceReport Compact(Context& context, const std::string& pool_file) {
  Transaction transaction(context, Lock(context, pool_file));
  transaction.RequireQuorum();
  const uint64_t small_bytes =
      SpaceMap(transaction).FullSegmentBytes(transaction.root().geometry) / 4;
  std::vector<SegmentRecord> chosen;
  transaction.catalog().ForEachSegment([&](SegmentRecord record) {
    if (IsSparse(record) || record.layout.length < small_bytes) chosen.push_back(std::move(record));
  });
  // One small segment has nothing to merge with.
  if (chosen.size() == 1 && !IsSparse(chosen[0])) chosen.clear();
  Restorer restorer(transaction, &transaction);
  Repack(transaction, restorer, "compacting", std::move(chosen));
  return restorer.Finish({.merge_all = true});
}

}  // namespace weft::pool
