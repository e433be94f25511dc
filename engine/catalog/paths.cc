#include "catalog/paths.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "catalog/name.h"
#include "catalog/table_store.h"
#include "io/path.h"

namespace weft::catalog {
namespace {

constexpr size_t kChildrenAhead = 256;

// The names of some inodes, and of all directories above them.
class Namer {
 public:
  Namer(Tree& tree, const std::set<InodeId>& inodes) {
    std::set<InodeId> wanted = inodes;
    std::set<InodeId> directories;
    for (std::vector<InodeId> unvisited(inodes.begin(), inodes.end()); !unvisited.empty();) {
      const auto inode = tree.Find(unvisited.back());
      unvisited.pop_back();
      if (!inode || inode->id == kRootInode) continue;
      for (const InodeId parent : tree.Parents(*inode)) {
        directories.insert(parent);
        if (wanted.insert(parent).second) unvisited.push_back(parent);
      }
    }
    for (const InodeId directory : directories) {
      tree.List(directory, {}, [&](const Child& child) {
        if (wanted.contains(child.inode)) links_.emplace(child.inode, Link{directory, child.name});
        return true;
      });
    }
  }

  void ForEachName(InodeId inode, const std::function<void(InodeId, const std::string&)>& visit) {
    if (inode == kRootInode) visit(inode, "");
    for (auto [link, end] = links_.equal_range(inode); link != end; ++link) {
      std::string name = link->second.name;
      InodeId above = link->second.directory;
      for (size_t depth = 0; above != kRootInode && links_.contains(above); ++depth) {
        RequireDecoded(depth <= links_.size());
        const Link& next = links_.find(above)->second;
        name = io::Join(next.name, name);
        above = next.directory;
      }
      if (above == kRootInode) visit(inode, name);
    }
  }

 private:
  struct Link {
    InodeId directory{};
    std::string name;
  };

  std::multimap<InodeId, Link> links_;
};

}  // namespace

std::optional<NamedInode> FindByName(Tree& tree, std::string_view name) {
  std::string normal = NormalName(name);
  if (normal.empty()) return NamedInode{{}, tree.Get(kRootInode)};
  InodeId directory = kRootInode;
  for (std::string_view rest = normal;;) {
    const size_t slash = rest.find('/');
    const auto child = tree.LookUp(directory, rest.substr(0, slash));
    if (!child) return std::nullopt;
    if (slash == std::string_view::npos) {
      return NamedInode{std::move(normal), tree.Get(directory, *child)};
    }
    if (child->type != EntryType::kDirectory) return std::nullopt;
    directory = child->inode;
    rest.remove_prefix(slash + 1);
  }
}

NamedInode GetByName(Tree& tree, std::string_view name) {
  if (auto found = FindByName(tree, name)) return std::move(*found);
  throw Error(ErrorCode::kNotFound,
              fmt::format("{}: no such name in the pool; `weft ls` shows what there is", name));
}

void ForEachName(Tree& tree, const std::set<InodeId>& inodes,
                 const std::function<void(InodeId, const std::string&)>& visit) {
  Namer namer(tree, inodes);
  for (const InodeId inode : inodes) namer.ForEachName(inode, visit);
}

bool IsWithin(Tree& tree, InodeId directory, InodeId ancestor) {
  std::set<InodeId> passed;
  while (directory != ancestor) {
    const Inode inode = tree.Get(directory);
    if (directory == kRootInode || inode.links == 0) return false;
    RequireDecoded(passed.insert(directory).second);
    directory = inode.parent;
  }
  return true;
}

Walker::Walker(Tree& tree, const NamedInode& directory, bool recursive)
    : tree_(&tree), recursive_(recursive), name_(directory.name) {
  if (directory.inode.is_directory()) levels_.push_back({directory.inode.id, name_.size()});
}

void Walker::Skip(const Inode& given) {
  if (recursive_ && given.is_directory()) levels_.pop_back();
}

std::optional<NamedInode> Walker::Next() {
  while (!levels_.empty()) {
    Level& level = levels_.back();
    if (level.ahead.empty() && !level.listed_all) {
      tree_->List(level.directory, level.last_listed, [&](const Child& child) {
        level.ahead.push_back(child);
        return level.ahead.size() < kChildrenAhead;
      });
      level.listed_all = level.ahead.size() < kChildrenAhead;
      if (!level.listed_all) level.last_listed = level.ahead.back().name;
    }
    if (level.ahead.empty()) {
      levels_.pop_back();
      continue;
    }
    const Child& child = level.ahead.front();
    name_.resize(level.name_bytes);
    NamedInode next{io::Join(name_, child.name), tree_->Get(level.directory, child)};
    level.ahead.pop_front();
    if (recursive_ && next.inode.is_directory()) {
      RequireDecoded(next.inode.id != levels_.front().directory);
      name_ = next.name;
      levels_.push_back({next.inode.id, name_.size()});
    }
    return next;
  }
  return std::nullopt;
}

}  // namespace weft::catalog
