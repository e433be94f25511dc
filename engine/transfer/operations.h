// Copies between local trees and a pool. The contracts are those of weft/pool.h.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/context.h"
#include "weft/options.h"
#include "weft/reports.h"

namespace weft::transfer {

TransferReport Put(Context& context, const std::string& pool_file, const std::string& source,
                   const std::optional<std::string>& name, const PutOptions& options);
TransferReport PutStream(Context& context, const std::string& pool_file, const ByteSource& source,
                         std::string_view name, const PutOptions& options);
TransferReport Get(Context& context, const std::string& pool_file, std::string_view name,
                   const std::optional<std::string>& destination, GetOptions options);
TransferReport GetStream(Context& context, const std::string& pool_file, std::string_view name,
                         const ByteSink& sink, const GetOptions& options);
TransferReport Remove(Context& context, const std::string& pool_file,
                      const std::vector<std::string>& names, bool recursive);
TransferReport Clone(Context& context, const std::string& pool_file, std::string_view old_name,
                     std::string_view new_name, const CloneOptions& options);
void Move(Context& context, const std::string& pool_file, std::string_view old_name,
          std::string_view new_name, bool replace);

}  // namespace weft::transfer
