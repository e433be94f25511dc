#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "catalog/inode_tree.h"
#include "catalog/root.h"

namespace weft::catalog {

// The runs of one generation, of which only the file tree is read.
struct SnapshotRecord {
  uint64_t generation = 0;
  std::string name;
  Timestamp created;
  bool named_by_time = false;
  Runs runs;

  bool operator==(const SnapshotRecord&) const = default;
};

std::string Encode(const SnapshotRecord& record);
std::optional<SnapshotRecord> DecodeSnapshot(uint64_t generation, std::string_view value);

// The tree of a snapshot. It reads through `store`, so its generation must stay pinned or locked.
class SnapshotTree {
 public:
  SnapshotTree(TableStore& store, const SnapshotRecord& record) : stack_(store, record.runs) {}

  Tree& tree() { return tree_; }

  // Whether a file that has a name has bytes in the segment.
  bool Uses(const SegmentRecord& segment);

 private:
  Stack stack_;
  InodeTree tree_{stack_};
};

// The snapshots of a pool, oldest first. Visitors return whether to go on.
class SnapshotTable {
 public:
  using Visitor = std::function<bool(const SnapshotRecord&)>;

  SnapshotTable(Stack& stack, Root& root) : stack_(stack), root_(root) {}

  std::optional<SnapshotRecord> Find(std::string_view name) const;
  void ForEach(const Visitor& visit, uint64_t from_generation = 0) const;

  // Those that have a file in the segment.
  void ForEachHolder(const SegmentRecord& segment, const Visitor& visit) const;
  bool Holds(const SegmentRecord& segment) const;

  // The same at no cost, and sometimes true where Holds is not.
  bool MayHold(const SegmentRecord& segment) const {
    return root_.snapshots != 0 && segment.born <= root_.newest_snapshot;
  }

  // No generation before `born` has the table.
  bool HoldsTable(TableId table, uint64_t born) const;

  // Of the generation that was last committed, which has none yet. The name is free.
  SnapshotRecord Add(std::string name, Timestamp created, bool named_by_time);

  // The caller has the segment table reconsider the segments that have died.
  void Erase(const SnapshotRecord& record);

 private:
  Stack& stack_;
  Root& root_;
};

}  // namespace weft::catalog
