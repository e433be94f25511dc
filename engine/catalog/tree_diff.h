// What differs between two trees of one pool.
#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "base/number_set.h"
#include "catalog/inode_tree.h"
#include "catalog/stack.h"

namespace weft::catalog {

// The part of a tree that can be reached from its root. An orphan, and what lies below one, counts
// as absent: a snapshot has their records, but need not have their bytes.
class NamedTree {
 public:
  explicit NamedTree(const Stack& stack);

  const Stack& stack() const { return stack_; }
  InodeTree& tree() { return tree_; }
  std::optional<Inode> Find(InodeId id);

  // The inodes with a name below an orphan.
  const base::NumberSet& buried() const { return buried_; }

 private:
  const Stack& stack_;
  InodeTree tree_{stack_};
  base::NumberSet buried_;
};

struct InodeDifference {
  InodeId id{};
  std::optional<Inode> before;
  std::optional<Inode> after;

  // False where the two are known to be the same.
  bool attributes = false;
  bool names = false;
  bool extents = false;
};

// It reads only the runs that the two do not have in common, so its cost is that of the changes and
// of the merges between them. Neither may change meanwhile.
class TreeDiff {
 public:
  using Value = std::optional<std::string_view>;

  TreeDiff(const Stack& before, const Stack& after);

  NamedTree& before() { return before_; }
  NamedTree& after() { return after_; }

  // By rising number. It may give an inode that differs only in how it is stored.
  void ForEachInode(const std::function<void(const InodeDifference&)>& visit);

  // Those that differ, in byte order.
  void ForEachAttribute(
      const InodeDifference& inode,
      const std::function<void(std::string_view name, Value before, Value after)>& visit);
  void ForEachName(const InodeDifference& directory,
                   const std::function<void(const std::optional<Child>& before,
                                            const std::optional<Child>& after)>& visit);

  // How to turn the old file into the new one once it has the new size, by rising offset.
  void ForEachRange(const InodeDifference& file, const std::function<void(ByteRange)>& hole,
                    const std::function<void(const FileExtent&)>& data);

 private:
  using KeyVisitor = std::function<void(std::string_view key, Value before, Value after)>;

  void ForEachKey(std::string_view from, std::string_view end, uint64_t serial,
                  const KeyVisitor& visit);
  void ForEachPart(const InodeDifference& inode, InodePart part, const KeyVisitor& visit);

  NamedTree before_;
  NamedTree after_;
  size_t common_runs_;
};

}  // namespace weft::catalog
