// The maintenance commands. The contracts are those of weft/pool.h.
#pragma once

#include <string>
#include <vector>

#include "context/context.h"
#include "weft/options.h"
#include "weft/reports.h"

namespace weft::pool {

MaintenanceReport Scrub(Context& context, const std::string& pool_file,
                        const ScrubOptions& options);
MaintenanceReport Rebuild(Context& context, const std::string& pool_file,
                          const std::vector<Replacement>& replacements);
MaintenanceReport AddDisks(Context& context, const std::string& pool_file,
                           const std::vector<std::string>& disks);
MaintenanceReport RemoveDisk(Context& context, const std::string& pool_file,
                             const std::string& disk);
MaintenanceReport Restripe(Context& context, const std::string& pool_file,
                           const RestripeOptions& options);
MaintenanceReport Compact(Context& context, const std::string& pool_file,
                          const CompactOptions& options = {});

}  // namespace weft::pool
