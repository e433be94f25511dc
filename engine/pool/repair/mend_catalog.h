// Gives up the pages of the catalog that are bad on every disk, and makes the rest agree again.
#pragma once

#include "pool/repair/repairer.h"

namespace weft::pool {

// One commit. The names that are lost go into the repairer's report. Throws kUnavailable unless
// every disk is here: one that is not may have the pages.
void MendCatalog(Repairer& repairer);

}  // namespace weft::pool
