#include "catalog/catalog.h"

#include <algorithm>
#include <set>

#include "base/assert.h"
#include "catalog/convert.h"
#include "catalog/sealing.h"

namespace weft::catalog {
namespace {

// The pool stack's newest changes stay in the root up to this size, so that a small commit writes
// one table and not two.
constexpr uint64_t kMaxBytesInRoot = uint64_t{8} << 10;

std::vector<Item> ChangesOf(const Stack& stack) {
  std::vector<Item> items;
  Cursor cursor(stack.store(), {}, &stack.uncommitted());
  for (cursor.Seek({}); cursor.item() != nullptr; cursor.Next()) {
    const Item& item = *cursor.item();
    const bool is_new = stack.uncommitted().open.Find(item.key) != nullptr;
    if (item.value || !is_new || MayBeInRuns(stack.store(), stack.runs(), item.key)) {
      items.push_back(item);
    }
  }
  return items;
}

// A merge that meets a lost page starts again above the run that has it.
void WriteAroundDamage(const Stack& stack, const MergeOptions& options, const StackRules& rules,
                       const TableOutput& output, Root& next, StackRef& written) {
  while (true) {
    try {
      written = WriteChanges(stack, options, rules, output, next, written);
      return;
    } catch (const LostPage& lost) {
      if (!next.damaged_tables.insert(lost.table()).second) throw;
    }
  }
}

}  // namespace

Catalog::Catalog(TableStore& store, Root root) : tree_stack_(store, {}), pool_stack_(store, {}) {
  Reset(std::move(root));
}

Tree& Catalog::tree() {
  if (root_.format() != 1) return editor_.tree();
  if (!format1_) format1_ = std::make_unique<Format1Tree>(store(), root_.tree_stack.runs);
  return *format1_;
}

TreeEditor& Catalog::editor() {
  base::Assert(root_.format() == kFormat, "a pool is converted before it is changed");
  return editor_;
}

size_t Catalog::change_bytes() const {
  return tree_stack_.change_memory_bytes() + segments_.pending_bytes() +
         Uncommitted::memory_bytes(pool_stack_.uncommitted().open);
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

bool Catalog::HasLostPages() {
  return std::ranges::any_of(root_.damaged_tables,
                             [&](TableId table) { return UsesTable(table, 0); });
}

SegmentTable::Outcome Catalog::ApplyUsageChanges() {
  return segments_.ApplyChanges([&](const Origin& origin) { return snapshots_.Holds(origin); });
}

void Catalog::WriteTables(const Limits& limits, const MergeOptions& options,
                          const TableOutput& output, Root& next) {
  if (root_.format() != kFormat) return Convert(*this, limits, output, next);
  if (store().is_locked()) {
    base::Assert(tree_stack_.change_table_bytes() == 0,
                 "a writer with no key leaves the tree alone");
  } else {
    WriteAroundDamage(tree_stack_, options, {root_.newest_snapshot, IsPoolKey},
                      store().ForTree(output), next, next.tree_stack);
  }
  const bool merges = options.thorough && !pool_stack_.runs().empty();
  const auto& [in_root, serial_end, open] = pool_stack_.uncommitted();
  if (!merges && in_root.size() + open.size() <= kMaxPageItems &&
      pool_stack_.change_table_bytes() <= std::min(kMaxBytesInRoot, options.piece_bytes)) {
    next.pool_changes = ChangesOf(pool_stack_);
    return;
  }
  next.pool_changes.clear();
  WriteAroundDamage(pool_stack_, options, {}, output, next, next.pool_stack);
}

Draft Catalog::Save() const {
  Draft draft = Draft::Of(root_);
  draft.changes = tree_stack_.uncommitted();
  return draft;
}

void Catalog::Load(const Draft& draft) {
  tree_stack_.Load(draft.changes);
  segments_.DropChanges();
  SetCounts(draft);
}

void Catalog::SetCounts(const Draft& draft) {
  root_.files = draft.files;
  root_.stored_bytes = draft.stored_bytes;
  root_.next_inode = draft.next_inode;
  root_.orphans = draft.orphans;
}

void Catalog::Adopt(const Draft& draft, const SegmentTable::UsageChanges& usage) {
  tree_stack_.Load({draft.changes.open, draft.next_inode, tree_stack_.uncommitted().open});
  SetCounts(draft);
  for (const auto& [origin, change] : usage) segments_.ChangeOf(origin) += change;
}

// Before format 3, the same runs have the keys of both stacks.
void Catalog::Reset(Root root) {
  if (root.encryption && store().key() != nullptr) Unseal(*store().key(), root);
  root_ = std::move(root);
  tree_stack_.Reset(root_.tree_stack.runs);
  pool_stack_.Reset((root_.format() == kFormat ? root_.pool_stack : root_.tree_stack).runs);
  Uncommitted in_root{.sealed_serial_end = 1};
  for (const Item& item : root_.pool_changes) in_root.sealed.Put(item);
  pool_stack_.Load(in_root);
  segments_.DropChanges();
  segments_.DropCaches();
  format1_.reset();
}

}  // namespace weft::catalog
