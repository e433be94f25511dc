#include <fmt/format.h>

#include <cmath>

#include "pool/commit/reaper.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"

namespace weft::pool {
namespace {

bool IsPastThreshold(const SegmentRecord& record, double percent) {
  const uint64_t dead_bytes = record.dead_bytes();
  return dead_bytes != 0 && static_cast<double>(dead_bytes) * 100 >=
                                percent * static_cast<double>(record.layout.length);
}

}  // namespace

MaintenanceReport Compact(Context& context, const std::string& pool_file,
                          const CompactOptions& options) {
  CheckTimeLimit(options.time_limit);
  const double percent = options.threshold_percent;
  if (std::isnan(percent) || percent < 0 || percent > 100) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("a threshold of {}%: give 0 to 100", percent));
  }
  return RunWriter(context, pool_file, "compact", [&](PoolWriter& writer) {
    writer.RequireQuorum();
    Repairer repairer(writer, options.time_limit);
    // What interrupted commands left: files with no name, and the segments of deleted snapshots.
    if (writer.root().orphans != 0 || writer.root().deleted_snapshots != 0) {
      writer.Prepare();
      ReapAbandoned(writer);
      ReleaseUnheldSegments(writer);
      writer.Commit();
    }
    const uint64_t small_bytes = SpaceMap(writer).FullSegmentBytes(writer.root().geometry) / 4;
    const auto wanted = [&](const SegmentRecord& record) {
      // Rewriting what a snapshot holds would only take more space.
      return !writer.catalog().snapshots().MayHold(record) &&
             (IsPastThreshold(record, percent) || record.layout.length < small_bytes);
    };
    Agenda agenda = ChooseToRepack(writer, wanted);
    // One small segment has nothing to merge with.
    if (agenda.segments.size() == 1 &&
        !IsPastThreshold(writer.GetSegment(agenda.segments[0]), percent)) {
      agenda = {};
    }
    Repack(repairer, "compacting", std::move(agenda), wanted);
    return repairer.Finish({.merge_all = true});
  });
}

}  // namespace weft::pool
