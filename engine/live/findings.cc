#include "live/findings.h"

#include <fmt/format.h>

#include "pool/repair/repairer.h"

namespace weft::live {

bool ReportFinding(pool::OpenPool& pool, const Finding& finding) {
  const segment::ShardFault& fault = finding.fault;
  const auto record = pool.segments().Find(finding.segment);
  if (!record || fault.shard >= record->shards.size() ||
      pool.DiskOf(record->shards[fault.shard].disk).path != finding.disk) {
    return false;
  }
  const std::string file = fmt::format("{}: {}/{}", finding.disk, pool::kSegmentDirectory,
                                       pool::ShardFileName(finding.segment, fault.shard));
  if (fault.kind == segment::FaultKind::kAbsent || fault.out_of_reach) {
    pool.context().WarnOnce(finding.disk,
                            fmt::format("{}: {}; see `weft status`", file, fault.cause));
    return false;
  }
  pool.context().WarnOnce(file, fmt::format("{}: {} at offset {}; run `weft scrub`", file,
                                            fault.cause, fault.range.offset));
  return fault.repairable;
}

void RepairSegment(Context& context, const std::string& pool_file, segment::SegmentId id) {
  pool::RunWriter(context, pool_file, "repair", [&](pool::PoolWriter& writer) {
    const auto record = writer.segments().Find(id);
    if (!record || !pool::MayRepair(writer)) return;
    writer.Prepare();
    pool::Agenda agenda;
    agenda.Add(*record);
    pool::Repairer repairer(writer);
    repairer.Run("repairing", agenda, pool::CheckEverything);
    repairer.ReviewLosses();
    writer.Commit();
    writer.Finish();
    if (const MaintenanceReport& report = repairer.report(); report.fault_count != 0) {
      context.Warn(fmt::format("segment {}: repaired {} of {} faults", ToString(id),
                               report.repaired_count, report.fault_count));
    }
  });
}

}  // namespace weft::live
