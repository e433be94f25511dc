#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "catalog/forward_table.h"
#include "catalog/inode_tree.h"
#include "catalog/root.h"

namespace weft::catalog {

SnapshotId NewSnapshotId(io::FileSystem& files);

// The tree stack of one generation.
struct SnapshotRecord {
  uint64_t generation = 0;
  std::string name;
  Timestamp created;
  bool named_by_time = false;
  Runs runs;
  SnapshotId id{};
  // Lost pages have been given up since. Later trees may show records that it hides in shared runs.
  bool predates_mend = false;
  // As an encrypted pool stores it, this has the name and the runs' keys: see sealing.h.
  base::Bytes box;
  std::set<PoolId> replicas;  // Those whose next run starts from it, or is receiving it.
  Fields fields;

  bool operator==(const SnapshotRecord&) const = default;
};

std::string SnapshotKey(uint64_t generation);
std::string SnapshotNameKey(std::string_view name);
std::string Encode(const SnapshotRecord& record);
std::optional<SnapshotRecord> DecodeSnapshot(uint64_t generation, std::string_view value);

// The tree of a snapshot. It reads through `store`, so its generation must stay pinned or locked.
class SnapshotTree {
 public:
  SnapshotTree(TableStore& store, const SnapshotRecord& record) : stack_(store, record.runs) {}

  Tree& tree() { return tree_; }
  Stack& stack() { return stack_; }

  // Whether a file that has a name names the origin.
  bool Uses(SegmentId origin);

 private:
  Stack stack_;
  InodeTree tree_{stack_};
};

// The snapshots of a pool, oldest first. Visitors return whether to go on.
class SnapshotTable {
 public:
  using Visitor = std::function<bool(const SnapshotRecord&)>;

  SnapshotTable(Stack& records, Stack& names, Root& root)
      : stack_(records), names_(names), root_(root) {}

  std::optional<SnapshotRecord> Find(std::string_view name) const;
  std::optional<SnapshotRecord> Find(SnapshotId id) const;
  std::optional<SnapshotRecord> Newest() const;
  void ForEach(const Visitor& visit, uint64_t from_generation = 0) const;

  // Whether one has a file that names the origin. One that cannot be read is taken to have.
  bool Holds(const Origin& origin) const;

  // No generation before `born` has the table.
  bool HoldsTable(TableId table, uint64_t born) const;

  // Of the generation that was last committed, which has none yet. The name is free.
  SnapshotRecord Add(std::string name, Timestamp created, bool named_by_time,
                     std::optional<SnapshotId> id = {});

  // Takes the place of the record of that generation, and sets its name.
  void Put(const SnapshotRecord& record);
  void PutName(const SnapshotRecord& record);

  void Rename(SnapshotRecord record, std::string name);

  // What it held stays, until the origins have been reviewed: see Root::unreviewed_snapshot.
  void Erase(const SnapshotRecord& record);

 private:
  SnapshotRecord Open(uint64_t generation, std::string_view value) const;

  Stack& stack_;
  Stack& names_;
  Root& root_;
};

}  // namespace weft::catalog
