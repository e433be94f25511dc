// Reads everything in a pool, straight from its catalog.
#pragma once

#include "context/context.h"
#include "tests/simulator/model.h"

namespace weft::simulator {

// The present tree and every snapshot, from one generation. Throws kDataLoss.
Tree ReadEverything(Context& context, const std::string& pool_file);

// Counts everything that the catalog keeps books on, and throws Violation where they are wrong:
// links, parents, back references, usage, forwarding, orphans, used space and the totals.
void AuditCatalog(Context& context, const std::string& pool_file);

}  // namespace weft::simulator
