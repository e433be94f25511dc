// The engine's reports, as messages, JSON and exit codes.
#pragma once

#include <string>
#include <string_view>

#include "cli/job.h"
#include "cli/json.h"
#include "weft/reports.h"

namespace weft::cli {

// {"name": ...}, and "name_hex" too if the name is not UTF-8, as JSON then cannot hold it exactly.
Json NamedObject(const std::string& name);

ExitCode ExitCodeFor(PoolState state);

// Names what was lost, and sums up as in "Stored 3 files, 1.50 GiB".
ExitCode FinishTransfer(Job& job, std::string_view verb, const TransferReport& report);

// Lists the faults on stdout, names what was lost, and sums up. Gives kDegraded if protection is
// not full afterwards.
ExitCode FinishMaintenance(Job& job, std::string_view verb, const MaintenanceReport& report,
                           bool json);

}  // namespace weft::cli
