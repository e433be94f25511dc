// One file as one segment, with no pool around it. The contracts are those of weft/shards.h.
#pragma once

#include <string>
#include <vector>

#include "context/context.h"
#include "weft/shards.h"

namespace weft::loose {

SplitReport Split(Context& context, const std::string& file, int k, int m,
                  const std::vector<std::string>& directories);
TransferReport Join(Context& context, const std::vector<std::string>& shards,
                    const std::string& output, const GetOptions& options);
TransferReport JoinStream(Context& context, const std::vector<std::string>& shards,
                          const ByteSink& sink, const GetOptions& options);
MaintenanceReport Mend(Context& context, const std::vector<std::string>& shards);

}  // namespace weft::loose
