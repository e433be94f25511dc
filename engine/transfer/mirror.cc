#include "transfer/mirror.h"

#include <algorithm>

#include "io/path.h"

namespace weft::transfer {
namespace {

constexpr size_t kListedAtOnce = 256;

// Bounds the recursion in trees that a mount has made. What lies deeper is taken as excluded.
constexpr size_t kMaxSearchedDepth = 512;

FolderRef FolderAt(const Target& target) {
  return std::make_shared<Folder>(Folder{target.folder, target.name});
}

bool IsTooDeep(const std::string& below) {
  return static_cast<size_t>(std::ranges::count(below, '/')) >= kMaxSearchedDepth;
}

}  // namespace

bool Mirror::ForEachChild(const FolderRef& folder, const std::string& below, const Visitor& visit) {
  std::string after;
  while (const auto directory = targets_.Find(*folder)) {
    std::vector<catalog::Child> children;
    session_.tree().List(*directory, after, [&](const catalog::Child& child) {
      children.push_back(child);
      return children.size() < kListedAtOnce;
    });
    if (children.empty()) break;
    const uint64_t epoch = session_.epoch();
    for (const catalog::Child& child : children) {
      after = child.name;
      if (!visit({folder, io::Join(folder->name, after)}, io::Join(below, after), child.type)) {
        return false;
      }
      session_.context().CheckCancelled();
      session_.Step();
      if (session_.epoch() != epoch) break;
    }
  }
  return true;
}

bool Mirror::Protects(const Target& directory, const std::string& below) {
  if (exclusions_.empty()) return false;
  if (IsTooDeep(below) || (!below.empty() && exclusions_.Match(below, true))) return true;
  return !ForEachChild(FolderAt(directory), below,
                       [&](const Target& child, const std::string& path, EntryType type) {
                         return type == EntryType::kDirectory ? !Protects(child, path)
                                                              : !exclusions_.Match(path, false);
                       });
}

void Mirror::Prune(const FolderRef& folder, const std::string& below, const NameList& names) {
  ForEachChild(folder, below, [&](const Target& child, const std::string& path, EntryType type) {
    const bool is_directory = type == EntryType::kDirectory;
    if (names.Has(io::LastPart(path)) || exclusions_.Match(path, is_directory)) return true;
    if (is_directory && Protects(child, path)) {
      if (!IsTooDeep(path)) Prune(FolderAt(child), path, {});
    } else if (const auto inode = targets_.Find(child)) {
      targets_.Remove(child, *inode);
    }
    return true;
  });
}

}  // namespace weft::transfer
