#include <fmt/format.h>

#include <cmath>

#include "pool/commit/reaper.h"
#include "pool/commit/usage_review.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"
#include "pool/repair/tidy_policy.h"

namespace weft::pool {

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
    writer.Prepare();
    // What interrupted commands left: files with no name, and what deleted snapshots held.
    if (writer.root().orphans != 0 || HoldReview::IsDue(writer.root())) {
      ReapAbandoned(writer);
      ReviewHolds(writer);
      writer.Commit();
    }
    MeasureDoubtful(writer);

    TidyRule rule = TidyRule::For(TidyLevel::kThorough,
                                  SpaceMap(writer).FullSegmentBytes(writer.root().geometry));
    rule.unused_share = percent / 100;
    const auto wanted = [&](const SegmentRecord& record) { return rule.Takes(Untidy::Of(record)); };
    Agenda agenda = ChooseToRepack(writer, wanted);
    // One small segment has nothing to merge with.
    if (agenda.segments.size() == 1 &&
        !rule.IsSparse(Untidy::Of(writer.GetSegment(agenda.segments[0])))) {
      agenda = {};
    }
    Repack(repairer, "compacting", std::move(agenda), wanted);
    return repairer.Finish({.merge_all = true});
  });
}

}  // namespace weft::pool
