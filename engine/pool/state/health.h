// How well a pool is protected, going by which shard files exist. No data is read.
#pragma once

#include <string>

#include "pool/state/inventory.h"

namespace weft::pool {

// It leaves out the figures of CountSpace.
PoolStatus Assess(OpenPool& pool, const Inventory& inventory);
inline PoolStatus Assess(OpenPool& pool) { return Assess(pool, Inventory(pool)); }

// The same, with the drives, the space and the jobs.
PoolStatus Describe(OpenPool& pool);

// The contract is that of Pool::Status.
PoolStatus Status(Context& context, const std::string& pool_file);

}  // namespace weft::pool
