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

// One generation of a pool, with the changes that will make the next: a file tree, the segments
// and the snapshots, all in one stack of tables.
class Catalog {
 public:
  Catalog(TableStore& store, Root root);
  Catalog(const Catalog&) = delete;

  Root& root() { return root_; }
  TableStore& store() { return stack_.store(); }
  SegmentTable& segments() { return segments_; }
  SnapshotTable& snapshots() { return snapshots_; }

  // The present tree. The reference lasts until the next Reset.
  Tree& tree();

  // Only in the current format.
  TreeEditor& editor();

  // Roughly the memory that the changes take, which is more than they will on a disk.
  size_t change_bytes() const { return stack_.change_memory_bytes(); }

  // Every table that a disk must have for this generation, those of snapshots too, each once.
  void ForEachTable(const std::function<void(const TableRef&)>& visit);
  bool UsesTable(TableId table, uint64_t born);

  // The two steps of a commit. The second writes the changes, or converts format 1, and gives
  // `next`, which starts as the successor of root(), its runs.
  SegmentTable::Outcome ApplyLiveByteChanges();
  void WriteTables(const Limits& limits, const MergeOptions& options, const TableOutput& output,
                   Root& next);

  // Both take constant time. Load drops the changes, those to live bytes too.
  Draft Save() const;
  void Load(const Draft& draft);

  // Makes the open changes of a draft part of its next commit. It has no changes to the tree.
  void Adopt(const Draft& draft, const SegmentTable::LiveByteChanges& live_bytes);

  // Moves to another generation, and drops the changes.
  void Reset(Root root);

 private:
  void SetCounts(const Draft& draft);

  Root root_;
  Stack stack_;
  SegmentTable segments_{stack_, root_};
  SnapshotTable snapshots_{stack_, root_};
  TreeEditor editor_{stack_, root_, segments_};
  std::unique_ptr<Format1Tree> format1_;
};

}  // namespace weft::catalog
