// The maintenance commands. The contracts are those of weft/pool.h.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "catalog/root.h"
#include "context/context.h"
#include "weft/options.h"
#include "weft/reports.h"

namespace weft::pool {

MaintenanceReport Scrub(Context& context, const std::string& pool_file,
                        const ScrubOptions& options);
MaintenanceReport Rebuild(Context& context, const std::string& pool_file,
                          const std::vector<Replacement>& replacements);

// With `only`, other disks that are absent keep their shards.
MaintenanceReport Heal(Context& context, const std::string& pool_file,
                       const std::optional<std::vector<catalog::DiskId>>& only = {});

MaintenanceReport AddDisks(Context& context, const std::string& pool_file,
                           const std::vector<std::string>& disks);
MaintenanceReport RemoveDisk(Context& context, const std::string& pool_file,
                             const std::string& disk);
MaintenanceReport Restripe(Context& context, const std::string& pool_file,
                           const RestripeOptions& options);
RestripePlan PlanRestripe(Context& context, const std::string& pool_file,
                          const RestripeOptions& options);
MaintenanceReport Compact(Context& context, const std::string& pool_file,
                          const CompactOptions& options = {});

}  // namespace weft::pool
