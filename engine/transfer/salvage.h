// Lets `get --salvage` read around pages of the catalog that are bad on every disk.
#ifndef WEFT_TRANSFER_SALVAGE_H_
#define WEFT_TRANSFER_SALVAGE_H_

#include <optional>
#include <string>
#include <vector>

#include "volume/snapshots.h"

namespace weft::transfer {

// If a record of `name`, or of anything below it, is on such a page, it mends the tree in memory
// and gives the names that are lost: at least one. Else it changes nothing, and gives none.
std::vector<std::string> MendIfNeeded(pool::OpenPool& pool, const volume::ChosenTree& tree,
                                      std::string_view name);

}  // namespace weft::transfer

#endif  // WEFT_TRANSFER_SALVAGE_H_
