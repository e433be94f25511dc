// From an earlier format to the current one, in one commit. No shard is touched.
#pragma once

#include "catalog/catalog.h"

namespace weft::catalog {

// Writes a pool stack, and for format 1 a tree stack too. `next` becomes a root for them.
void Convert(Catalog& catalog, const Limits& limits, const TableOutput& output, Root& next);

}  // namespace weft::catalog
