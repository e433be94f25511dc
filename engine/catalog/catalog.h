#pragma once

#include <functional>
#include <memory>

#include "catalog/format1.h"
#include "catalog/merge.h"
#include "catalog/snapshot_table.h"
#include "catalog/tree_editor.h"

namespace weft::catalog {

// The present tree, as far as it differs from its generation. Any thread may read it.
struct Draft {
  Uncommitted changes;

  // As in the root.
  uint64_t files = 0;
  uint64_t stored_bytes = 0;
  uint64_t next_inode = 0;
  uint64_t orphans = 0;

  // With no changes.
  static Draft Of(const Root& root) {
    return {{}, root.files, root.stored_bytes, root.next_inode, root.orphans};
  }
};

// One generation of a pool, with the changes that will make the next. Its tree stack has the files
// and the snapshots' names. Its pool stack has the rest, which is all that repair needs.
class Catalog {
 public:
  Catalog(TableStore& store, Root root);
  Catalog(const Catalog&) = delete;

  Root& root() { return root_; }
  TableStore& store() { return tree_stack_.store(); }
  Stack& tree_stack() { return tree_stack_; }
  Stack& pool_stack() { return pool_stack_; }
  SegmentTable& segments() { return segments_; }
  SnapshotTable& snapshots() { return snapshots_; }

  // The present tree. The reference lasts until the next Reset.
  Tree& tree();

  // Only in the current format.
  TreeEditor& editor();

  // Roughly the memory that the changes take, which is more than they will on a disk.
  size_t change_bytes() const;

  // Every table that a disk must have for this generation, those of snapshots too, each once.
  void ForEachTable(const std::function<void(const TableRef&)>& visit);
  bool UsesTable(TableId table, uint64_t born);

  // Whether one of them is known to be damaged.
  bool HasLostPages();

  // The two steps of a commit. The second writes the changes, or converts an earlier format, and
  // gives `next`, which starts as the successor of root(), its runs.
  SegmentTable::Outcome ApplyUsageChanges();
  void WriteTables(const Limits& limits, const MergeOptions& options, const TableOutput& output,
                   Root& next);

  // Both take constant time. Load drops the changes, those to usage too.
  Draft Save() const;
  void Load(const Draft& draft);

  // Makes the open changes of a draft part of its next commit. It has no changes to the tree.
  void Adopt(const Draft& draft, const SegmentTable::UsageChanges& usage);

  // Moves to another generation, and drops the changes.
  void Reset(Root root);

 private:
  void SetCounts(const Draft& draft);

  Root root_;
  Stack tree_stack_;
  Stack pool_stack_;
  SegmentTable segments_{pool_stack_, root_};
  SnapshotTable snapshots_{pool_stack_, tree_stack_, root_};
  TreeEditor editor_{tree_stack_, root_, segments_};
  std::unique_ptr<Format1Tree> format1_;
};

}  // namespace weft::catalog
