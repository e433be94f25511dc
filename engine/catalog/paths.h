// Full names in a tree of inodes.
#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/tree.h"

namespace weft::catalog {

struct NamedInode {
  std::string name;  // The full name.
  Inode inode;
};

// Symlinks are not followed. Throws as NormalName does.
std::optional<NamedInode> FindByName(Tree& tree, std::string_view name);

// Throws kNotFound.
NamedInode GetByName(Tree& tree, std::string_view name);

// Gives every full name of these inodes. Those in a removed tree, and orphans, have none. It lists
// each directory that holds one of them once.
void ForEachName(Tree& tree, const std::set<InodeId>& inodes,
                 const std::function<void(InodeId, const std::string&)>& visit);

// Whether `directory` is `ancestor`, or lies below it.
bool IsWithin(Tree& tree, InodeId directory, InodeId ancestor);

// Goes through what lies below a directory: parents first, siblings in byte order. The tree must
// not change meanwhile.
class Walker {
 public:
  Walker(Tree& tree, const NamedInode& directory, bool recursive);

  std::optional<NamedInode> Next();

  // Leaves out what is below the inode that Next has just given.
  void Skip(const Inode& given);

 private:
  struct Level {
    InodeId directory{};
    size_t name_bytes = 0;  // Its full name is this much of `name_`.
    std::deque<Child> ahead;
    std::string last_listed;
    bool listed_all = false;
  };

  Tree* tree_;
  bool recursive_;
  std::string name_;
  std::vector<Level> levels_;
};

}  // namespace weft::catalog
