// Compares the labels and the catalog of each disk with what they should be.
#pragma once

#include <optional>
#include <set>
#include <vector>

#include "pool/repair/repairer.h"

namespace weft::pool {

struct MetadataFault {
  catalog::DiskId disk{};
  Fault fault;
  bool unreadable = false;
  std::optional<catalog::TableId> table;
};

struct MetadataFaults {
  std::vector<MetadataFault> of_one_disk;
  std::vector<Fault> lost_pages;
  std::set<catalog::TableId> damaged_tables;  // Those that have them.
};

// The pool's root is as it was read from the disks. Tables that only snapshots use are included.
MetadataFaults CheckMetadata(OpenPool& pool);

// Reports the faults. With the turn, which may be a later one, it first repairs them.
void RepairMetadata(Repairer& repairer, MetadataFaults all);

}  // namespace weft::pool
