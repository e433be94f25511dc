// The catalog of format 1, which has one record for each full name. It is read, and converted.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/cursor.h"
#include "catalog/tree.h"

namespace weft::catalog {

struct Format1File {
  std::string name;
  Inode inode;  // With all its extents, and no number or parent.
};

std::optional<Format1File> DecodeFormat1File(std::string_view key, std::string_view value);

// An inode's number is where its record lies in the tables, laid end to end. So no map is needed,
// and a conversion gives each file the number that readers have seen.
class Format1Tree final : public Tree {
 public:
  Format1Tree(TableStore& store, Runs runs);

  std::optional<Inode> Find(InodeId id) override;
  std::optional<Child> LookUp(InodeId directory, std::string_view name) override;
  void List(InodeId directory, std::string_view after,
            const std::function<bool(const Child&)>& visit) override;
  void ForEachExtent(const Inode& file, ByteRange range,
                     const std::function<bool(const FileExtent&)>& visit) override;
  void ForEachAttribute(const Inode&,
                        const std::function<bool(std::string_view, std::string_view)>&) override {}
  std::optional<std::string> FindAttribute(const Inode&, std::string_view) override { return {}; }
  std::vector<InodeId> Parents(const Inode& inode) override { return {inode.parent}; }
  bool has_occupants() const override { return false; }
  void ForEachOccupant(SegmentId, InodeId, const std::function<bool(const Occupant&)>&) override;

  // Every inode but the root, by rising number.
  void ForEachInode(const std::function<void(Inode)>& visit);

  // Above every number.
  uint64_t inode_end() const { return starts_.back(); }

 private:
  // The record of an inode, and the page that keeps it in memory.
  std::shared_ptr<const Item> Record(InodeId id);
  std::optional<std::string> PrefixOfChildren(InodeId directory);
  std::optional<Child> FindKey(std::string_view key);
  Child ChildAt(const Cursor& cursor) const;
  Inode InodeOf(InodeId id, const Item& item);

  TableStore& store_;
  Runs runs_;
  std::vector<uint64_t> starts_;  // The first number of each table, and then the end.
  std::string last_parent_key_;
  InodeId last_parent_ = kRootInode;
};

}  // namespace weft::catalog
