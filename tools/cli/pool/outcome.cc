#include "cli/pool/outcome.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "cli/output.h"
#include "cli/text.h"
#include "cli/units.h"

namespace weft::cli {
namespace {

std::string FormatRange(const ByteRange& range) {
  return fmt::format("{}-{}", range.offset, range.end() - 1);
}

void ReportLoss(const Loss& loss) {
  constexpr size_t kShownRanges = 8;
  std::string ranges;
  for (size_t i = 0; i < std::min(loss.ranges.size(), kShownRanges); ++i) {
    ranges += (i == 0 ? " bytes " : ", ") + FormatRange(loss.ranges[i]);
  }
  if (loss.ranges.size() > kShownRanges) {
    ranges += " and " + FormatCount(loss.ranges.size() - kShownRanges, "more range");
  }
  if (loss.ranges.empty()) ranges = " its records in the catalog";
  ReportError(fmt::format("{}: cannot read{}", loss.name, ranges));
}

std::string LossSummary(uint64_t count) {
  return count == 0 ? "" : ", " + FormatCount(count, "damaged file");
}

Json LossJson(const Loss& loss) {
  Json object = NamedObject(loss.name);
  if (!loss.segment.empty()) object["segment"] = loss.segment;
  Json& ranges = object["ranges"] = Json::array();
  for (const ByteRange& range : loss.ranges) {
    ranges.push_back({{"offset", range.offset}, {"length", range.length}});
  }
  return object;
}

// All but the losses.
Json MaintenanceJson(const MaintenanceReport& report) {
  Json faults = Json::array();
  for (const Fault& fault : report.faults) {
    faults.push_back({{"disk", fault.disk},
                      {"file", fault.file},
                      {"offset", fault.range.offset},
                      {"length", fault.range.length},
                      {"cause", fault.cause},
                      {"repaired", fault.repaired}});
  }
  return {{"state", Name(report.state)},
          {"read_bytes", report.read_bytes},
          {"written_bytes", report.written_bytes},
          {"freed_bytes", report.freed_bytes},
          {"fault_count", report.fault_count},
          {"repaired_count", report.repaired_count},
          {"finished", report.finished},
          {"tolerates", report.tolerates},
          {"unhealed_bytes", report.unhealed_bytes},
          {"faults", std::move(faults)}};
}

}  // namespace

Json NamedObject(const std::string& name) {
  Json object = {{"name", name}};
  if (EscapeInvalidUtf8(name) != name) {
    const std::vector<uint8_t> bytes(name.begin(), name.end());
    object["name_hex"] = fmt::format("{:02x}", fmt::join(bytes, ""));
  }
  return object;
}

ExitCode ExitCodeFor(PoolState state) {
  if (state == PoolState::kHealthy) return ExitCode::kDone;
  return state == PoolState::kDegraded ? ExitCode::kDegraded : ExitCode::kDataLoss;
}

ExitCode FinishTransfer(Supervisor& supervisor, std::string_view verb,
                        const TransferReport& report) {
  for (const Loss& loss : report.losses) ReportLoss(loss);
  std::string outcome =
      fmt::format("{} {}, {}", verb, FormatCount(report.files, "file"), FormatSize(report.bytes));
  if (report.unchanged_files > 0) outcome += fmt::format(", {} unchanged", report.unchanged_files);
  if (report.removed_files > 0) outcome += fmt::format(", {} removed", report.removed_files);
  if (report.failures > 0) outcome += ", " + FormatCount(report.failures, "failure");
  supervisor.Summarize(outcome + LossSummary(report.losses.size()), report.bytes);
  if (!report.losses.empty()) return ExitCode::kDataLoss;
  return report.failures > 0 ? ExitCode::kFailed : ExitCode::kDone;
}

Control MaintenanceOutput::control() {
  Control control = supervisor_.control();
  control.fault = [this](const Fault& fault) { Show(fault); };
  control.lost = [this](const Loss& loss) { Show(loss); };
  return control;
}

void MaintenanceOutput::Show(const Fault& fault) {
  if (++faults_ > kMaxReportedFaults || json_) return;
  if (IsTerminal(Stream::kStdout) && IsTerminal(Stream::kStderr)) ShowStatusLine("");
  const std::string_view slash = fault.disk.empty() || fault.file.empty() ? "" : "/";
  const std::string where = fault.range.length > 0 ? " bytes " + FormatRange(fault.range) : "";
  Print("{}: {}\n",
        EscapeForTerminal(
            fmt::format("{}{}{}{}: {}", fault.disk, slash, fault.file, where, fault.cause)),
        fault.repaired ? Paint("repaired", Color::kGreen) : Paint("not repaired", Color::kRed));
}

// There may be millions, so they open the JSON object and are not kept.
void MaintenanceOutput::Show(const Loss& loss) {
  supervisor_.HideProgress();
  if (json_) Print("{}{}", losses_ == 0 ? R"({"losses":[)" : ",", JsonText(LossJson(loss)));
  ++losses_;
  ReportLoss(loss);
}

ExitCode MaintenanceOutput::Finish(std::string_view verb, const MaintenanceReport& report) {
  supervisor_.HideProgress();
  if (faults_ == 0) {
    for (const Fault& fault : report.faults) Show(fault);
  }
  if (!json_ && report.fault_count > report.faults.size()) {
    Print("and {}\n", FormatCount(report.fault_count - report.faults.size(), "more fault"));
  }
  if (losses_ == 0) {
    for (const Loss& loss : report.losses) Show(loss);
  }
  if (json_ && losses_ != 0) {
    Print("],{}\n", JsonText(MaintenanceJson(report)).substr(1));
  } else if (json_) {
    Json object = MaintenanceJson(report);
    object["losses"] = Json::array();
    PrintJson(std::move(object));
  }
  std::string outcome = fmt::format(
      "{}: {}, read {}", verb,
      report.is_healed && report.state != PoolState::kHealthy ? "healed" : Name(report.state),
      FormatSize(report.read_bytes));
  if (report.written_bytes > 0) outcome += ", wrote " + FormatSize(report.written_bytes);
  if (report.freed_bytes > 0) outcome += ", freed " + FormatSize(report.freed_bytes);
  if (report.fault_count > 0) {
    outcome += fmt::format(", repaired {} of {}", report.repaired_count,
                           FormatCount(report.fault_count, "fault"));
  }
  outcome += LossSummary(losses_);
  if (!report.finished) outcome += ", unfinished (run it again to go on)";
  supervisor_.Summarize(outcome, report.read_bytes);
  return losses_ == 0 ? ExitCodeFor(report.state) : ExitCode::kDataLoss;
}

}  // namespace weft::cli
