// Cuts lost pages out of the tables of a catalog, in the commit that has the corrections for them.
#pragma once

#include <map>
#include <set>
#include <utility>
#include <vector>

#include "catalog/catalog.h"

namespace weft::catalog {

class TableMend {
 public:
  // Reads every page.
  explicit TableMend(Catalog& catalog);

  bool has_work() const { return !damaged_.empty(); }
  bool IsDamaged(const Runs& runs) const;

  // The snapshot gets these changes as a run of its own.
  void Correct(SnapshotRecord snapshot, Changes changes) {
    corrections_.emplace_back(std::move(snapshot), std::move(changes));
  }

  // In the place of Catalog::WriteTables.
  void WriteTables(const Limits& limits, const MergeOptions& options, const TableOutput& output,
                   Root& next);

 private:
  void Substitute(Runs& runs) const;

  Catalog& catalog_;
  std::map<TableId, TableRef> damaged_;
  std::map<TableId, std::vector<TableRef>> substitutes_;  // One, or none if nothing is left.
  std::vector<std::pair<SnapshotRecord, Changes>> corrections_;
};

}  // namespace weft::catalog
