#include "catalog/table_mend.h"

#include <algorithm>

namespace weft::catalog {

TableMend::TableMend(Catalog& catalog) : catalog_(catalog) {
  catalog.ForEachTable([&](const TableRef& table) {
    catalog.store().ForEachPage(
        table, [](uint64_t, base::ByteView) {},
        [&](ByteRange) { damaged_.emplace(table.id, table); });
  });
}

bool TableMend::IsDamaged(const Runs& runs) const {
  const StackRef stack{runs};
  return std::ranges::any_of(damaged_, [&](const auto& entry) { return stack.Has(entry.first); });
}

void TableMend::Substitute(Runs& runs) const {
  for (Run run : std::exchange(runs, {})) {
    for (TableRef& table : std::exchange(run.tables, {})) {
      const auto substitute = substitutes_.find(table.id);
      if (substitute == substitutes_.end()) {
        run.tables.push_back(std::move(table));
      } else {
        run.tables.insert(run.tables.end(), substitute->second.begin(), substitute->second.end());
      }
    }
    InsertRun(runs, runs.size(), std::move(run));
  }
}

void TableMend::WriteTables(const Limits& limits, const MergeOptions& options,
                            const TableOutput& output, Root& next) {
  const TableOutput tree_output = catalog_.store().ForTree(output);
  for (const auto& [id, table] : damaged_) {
    const Run alone{{table}};
    RunBuilder builder(table.sealed ? tree_output : output, UINT64_MAX);
    RunCursor cursor(catalog_.store(), alone, LostPages::kSkip);
    for (cursor.Seek({}); cursor.item() != nullptr; cursor.Next()) builder.Add(*cursor.item());
    substitutes_[id] = builder.Finish();
    next.damaged_tables.insert(id);
  }
  for (auto& [snapshot, changes] : corrections_) {
    Substitute(snapshot.runs);
    RunBuilder builder(tree_output, options.piece_bytes);
    for (auto change = changes.LowerBound({}); change.item() != nullptr; change.Next()) {
      builder.Add(*change.item());
    }
    InsertRun(snapshot.runs, snapshot.runs.size(),
              {builder.Finish(), snapshot.generation, next.next_inode});
    catalog_.snapshots().Put(snapshot);
  }
  for (StackRef* stack : {&next.tree_stack, &next.pool_stack}) stack->merge.reset();
  catalog_.WriteTables(limits, options, output, next);
  for (StackRef* stack : {&next.tree_stack, &next.pool_stack}) {
    stack->merge.reset();
    Substitute(stack->runs);
  }
  std::erase_if(next.damaged_tables, [&](TableId table) { return damaged_.contains(table); });
}

}  // namespace weft::catalog
