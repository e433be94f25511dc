// Disks join and leave a pool. The pool file gains a path before the commit that needs it, and
// loses one only after, so an interruption never hides a disk.
#pragma once

#include <optional>
#include <string>

#include "pool/commit/pool_writer.h"

namespace weft::pool {

// Labels a directory that CheckNewDisks has passed, and lists it in the pool file. It becomes a
// member with the next commit: in the place of a dead one, or else as a further one.
Disk& Admit(PoolWriter& writer, const std::string& given, std::optional<DiskNumber> dead);

// Commits the pool without a drained disk, empties that disk if it is here, and unlists it.
void Retire(PoolWriter& writer, Disk& disk);

// Takes a path that stands for no member out of the pool file.
void Unlist(PoolWriter& writer, Disk& disk);

}  // namespace weft::pool
