// What weft::Pool does, on any file system. The contracts are those of weft/pool.h.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "segment/context.h"
#include "weft/options.h"
#include "weft/reports.h"

namespace weft::pool {

using segment::Context;

void Create(Context& context, const std::string& pool_file, const std::vector<std::string>& disks,
            const CreateOptions& options);
void Assemble(Context& context, const std::string& pool_file,
              const std::vector<std::string>& disks);

TransferReport Put(Context& context, const std::string& pool_file, const std::string& source,
                   const std::optional<std::string>& name, const PutOptions& options);
TransferReport PutStream(Context& context, const std::string& pool_file, const ByteSource& source,
                         std::string_view name, const PutOptions& options);
TransferReport Get(Context& context, const std::string& pool_file, std::string_view name,
                   const std::optional<std::string>& destination, const GetOptions& options);
TransferReport GetStream(Context& context, const std::string& pool_file, std::string_view name,
                         const ByteSink& sink, const GetOptions& options);
TransferReport Remove(Context& context, const std::string& pool_file,
                      const std::vector<std::string>& names, bool recursive);

PoolStatus Status(Context& context, const std::string& pool_file);

MaintenanceReport Scrub(Context& context, const std::string& pool_file, bool dry_run);
MaintenanceReport Rebuild(Context& context, const std::string& pool_file,
                          const std::vector<Replacement>& replacements);
MaintenanceReport AddDisks(Context& context, const std::string& pool_file,
                           const std::vector<std::string>& disks);
MaintenanceReport RemoveDisk(Context& context, const std::string& pool_file,
                             const std::string& disk);
MaintenanceReport Restripe(Context& context, const std::string& pool_file,
                           const RestripeOptions& options);
MaintenanceReport Compact(Context& context, const std::string& pool_file);

}  // namespace weft::pool
