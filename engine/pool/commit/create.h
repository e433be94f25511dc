// Makes a pool, or finds one on its disks. The contracts are those of weft/pool.h.
#pragma once

#include <string>
#include <vector>

#include "context/context.h"
#include "weft/options.h"

namespace weft::pool {

void Create(Context& context, const std::string& pool_file, const std::vector<std::string>& disks,
            const CreateOptions& options);
void Assemble(Context& context, const std::string& pool_file,
              const std::vector<std::string>& disks);

}  // namespace weft::pool
