#include "pool/commit/reaper.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"
#include "pool/state/space.h"

namespace weft::pool {

MaintenanceReport Compact(Context& context, const std::string& pool_file) {
  PoolWriter writer(context, pool_file, "compact");
  writer.RequireQuorum();
  if (writer.root().orphans != 0) {
    ReapAbandoned(writer);
    writer.Commit();
  }
  const uint64_t small_bytes = SpaceMap(writer).FullSegmentBytes(writer.root().geometry) / 4;
  std::vector<SegmentRecord> chosen;
  writer.segments().ForEach([&](SegmentRecord record) {
    // Rewriting what a snapshot holds would only take more space.
    if (writer.catalog().snapshots().MayHold(record)) return;
    if (IsSparse(record) || record.layout.length < small_bytes) chosen.push_back(std::move(record));
  });
  // One small segment has nothing to merge with.
  if (chosen.size() == 1 && !IsSparse(chosen[0])) chosen.clear();
  Repairer repairer(writer, &writer);
  Repack(writer, repairer, "compacting", std::move(chosen));
  return repairer.Finish({.merge_all = true});
}

}  // namespace weft::pool
