// Compares the labels and the catalog of each disk with what they should be.
#pragma once

#include <optional>
#include <vector>

#include "pool/repair/repairer.h"

namespace weft::pool {

struct MetadataFault {
  catalog::DiskId disk{};
  Fault fault;
  bool unreadable = false;
  std::optional<catalog::TableId> table;
};

// The pool's root is as it was read from the disks. Tables that only snapshots use are included.
std::vector<MetadataFault> CheckMetadata(OpenPool& pool);

// Reports the faults. With the turn, which may be a later one, it first repairs them.
void RepairMetadata(Repairer& repairer, std::vector<MetadataFault> faults);

}  // namespace weft::pool
