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

Draft Catalog::Save() const {
  Draft draft = Draft::Of(root_);
  draft.changes = stack_.uncommitted();
  return draft;
}

void Catalog::Load(const Draft& draft) {
  stack_.Load(draft.changes);
  segments_.DropChanges();
  SetCounts(draft);
}

void Catalog::SetCounts(const Draft& draft) {
  root_.files = draft.files;
  root_.stored_bytes = draft.stored_bytes;
  root_.next_inode = draft.next_inode;
  root_.orphans = draft.orphans;
}

void Catalog::Adopt(const Draft& draft, const SegmentTable::LiveByteChanges& live_bytes) {
  stack_.Load({draft.changes.open, draft.next_inode, stack_.uncommitted().open});
  SetCounts(draft);
  for (const auto& [segment, bytes] : live_bytes) segments_.AddLiveBytes(segment, bytes);
}

void Catalog::Reset(Root root) {
  root_ = std::move(root);
  stack_.Reset(root_.runs);
  segments_.DropChanges();
  format1_.reset();
}

}  // namespace weft::catalog
