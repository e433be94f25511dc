// The engine's reports, as messages, JSON and exit codes.
#pragma once

#include <string>
#include <string_view>

#include "cli/json.h"
#include "cli/supervisor.h"
#include "weft/reports.h"

namespace weft::cli {

// {"name": ...}, and "name_hex" too if the name is not UTF-8, as JSON then cannot hold it exactly.
Json NamedObject(const std::string& name);

ExitCode ExitCodeFor(PoolState state);

// Names what was lost, and sums up as in "Stored 3 files, 1.50 GiB".
ExitCode FinishTransfer(Supervisor& supervisor, std::string_view verb,
                        const TransferReport& report);

// Lists faults on stdout and names what is lost, as the engine comes upon them.
class MaintenanceOutput {
 public:
  MaintenanceOutput(Supervisor& supervisor, bool json) : supervisor_(supervisor), json_(json) {}

  // The supervisor's, with this listening. Valid while this object lives.
  Control control();

  // Prints what has not come through the control, and sums up. Gives kDegraded if protection is not
  // full afterwards.
  ExitCode Finish(std::string_view verb, const MaintenanceReport& report);

 private:
  void Show(const Fault& fault);
  void Show(const Loss& loss);

  Supervisor& supervisor_;
  bool json_;
  uint64_t faults_ = 0;
  uint64_t losses_ = 0;
};

}  // namespace weft::cli
