#include "weft/shards.h"

#include "api/session.h"
#include "inspect/inspect.h"
#include "loose/loose_shards.h"

namespace weft {

SplitReport Split(const std::string& file, int k, int m,
                  const std::vector<std::string>& directories, const Control& control) {
  return api::InSession(control, loose::Split, file, k, m, directories);
}

TransferReport Join(const std::vector<std::string>& shards, const std::string& output,
                    const GetOptions& options, const Control& control) {
  return api::InSession(control, loose::Join, shards, output, options);
}

TransferReport JoinStream(const std::vector<std::string>& shards, const ByteSink& sink,
                          const GetOptions& options, const Control& control) {
  return api::InSession(control, loose::JoinStream, shards, sink, options);
}

MaintenanceReport Mend(const std::vector<std::string>& shards, const Control& control) {
  return api::InSession(control, loose::Mend, shards);
}

Inspection Inspect(const std::string& path, const Control& control) {
  return api::InSession(control, inspect::Inspect, path);
}

}  // namespace weft
