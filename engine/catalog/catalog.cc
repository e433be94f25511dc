#include "catalog/catalog.h"

#include <algorithm>
#include <set>

#include "base/assert.h"

namespace weft::catalog {

Catalog::Catalog(TableStore& store, Root root)
    : root_(std::move(root)), stack_(store, root_.runs) {}

Tree& Catalog::tree() {
  if (root_.format == kFormat) return editor_.tree();
  if (!format1_) format1_ = std::make_unique<Format1Tree>(stack_.store(), root_.runs);
  return *format1_;
}

TreeEditor& Catalog::editor() {
  base::Assert(root_.format == kFormat, "a pool is converted before it is changed");
  return editor_;
}

void Catalog::ForEachTable(const std::function<void(const TableRef&)>& visit) {
  std::set<TableId> seen;
  const auto take = [&](const std::vector<TableRef>& tables) {
    for (const TableRef& table : tables) {
      if (seen.insert(table.id).second) visit(table);
    }
  };
  take(root_.Tables());
  snapshots_.ForEach([&](const SnapshotRecord& snapshot) {
    for (const Run& run : snapshot.runs) take(run.tables);
    return true;
  });
}

bool Catalog::UsesTable(TableId table, uint64_t born) {
  return root_.Has(table) || snapshots_.HoldsTable(table, born);
}

SegmentTable::Outcome Catalog::ApplyLiveByteChanges() {
  return segments_.ApplyLiveByteChanges(
      [&](const SegmentRecord& record) { return snapshots_.Holds(record); });
}

void Catalog::WriteTables(const Limits& limits, const MergeOptions& options,
                          const TableOutput& output, Root& next) {
  if (root_.format == kFormat) return WriteChanges(stack_, options, output, next);
  tree();
  ConvertFormat1(*format1_, segments_, limits, output, next);
}

void Catalog::Reset(Root root) {
  root_ = std::move(root);
  stack_.Reset(root_.runs);
  segments_.DropChanges();
  format1_.reset();
}

}  // namespace weft::catalog
