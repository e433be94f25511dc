#include "catalog/tree.h"

#include <fmt/format.h>

#include "catalog/table_store.h"

namespace weft::catalog {

Inode Tree::Get(InodeId id) {
  if (auto inode = Find(id)) return std::move(*inode);
  throw Inconsistent(fmt::format("inode {} is unknown", static_cast<uint64_t>(id)));
}

Inode Tree::Get(InodeId directory, const Child& child) {
  Inode inode = Get(child.inode);
  if (inode.type != child.type || inode.links == 0 ||
      (inode.is_directory() && inode.parent != directory)) {
    throw Inconsistent(fmt::format("the name {} does not match its inode", child.name));
  }
  return inode;
}

std::vector<FileExtent> Tree::Extents(const Inode& file, ByteRange range) {
  std::vector<FileExtent> extents;
  ForEachExtent(file, range, [&](const FileExtent& extent) {
    extents.push_back(extent);
    return true;
  });
  return extents;
}

AttributeMap Tree::Attributes(const Inode& inode) {
  AttributeMap attributes;
  ForEachAttribute(inode, [&](std::string_view name, std::string_view value) {
    attributes.emplace(name, value);
    return true;
  });
  return attributes;
}

bool Tree::IsEmpty(InodeId directory) {
  bool empty = true;
  List(directory, {}, [&](const Child&) { return empty = false; });
  return empty;
}

}  // namespace weft::catalog
