#include "transfer/target_tree.h"

#include <fmt/format.h>

#include "catalog/paths.h"
#include "io/path.h"

namespace weft::transfer {
namespace {

bool HasSameFields(const Inode& one, const Inode& other) {
  return one.mode == other.mode && one.uid == other.uid && one.gid == other.gid &&
         one.mtime == other.mtime;
}

}  // namespace

// The other two times are left equal to the mtime, where they take no space: reading the source
// changes its atime, and nothing can restore a ctime.
Inode NewInode(EntryType type, const io::Attributes& attributes) {
  return {.type = type,
          .mode = attributes.mode,
          .uid = attributes.uid,
          .gid = attributes.gid,
          .mtime = attributes.mtime,
          .atime = attributes.mtime,
          .ctime = attributes.mtime};
}

NameConflict::NameConflict(std::string_view name, EntryType stored, EntryType wanted,
                           bool mirror_helps)
    : Error(
          ErrorCode::kRefused,
          fmt::format(
              "{} is a {} in the pool, so it cannot be a {}; {}, or remove it with `weft rm`",
              name.empty() ? "/" : name, Name(stored), Name(wanted),
              mirror_helps ? "give another name, replace it with --delete" : "give another name")) {
}

Target TargetTree::Top(const std::string& name, const io::Attributes& like) {
  if (name.empty()) return {};
  Target target{std::make_shared<Folder>(), name};
  if (name.find('/') == std::string::npos) return target;
  const Inode directory =
      NewInode(EntryType::kDirectory, {0755 & ~session_.user_files().Umask(), like.uid, like.gid,
                                       session_.context().files().WallTime()});
  for (size_t slash = 0; (slash = name.find('/', slash + 1)) != std::string::npos;) {
    const Target above{target.folder, name.substr(0, slash)};
    if (const auto stored = Find(above); stored && !stored->is_directory()) {
      throw NameConflict(above.name, stored->type, EntryType::kDirectory, false);
    }
    target.folder = std::make_shared<Folder>(Folder{above.folder, above.name, {directory}});
  }
  return target;
}

std::optional<InodeId> TargetTree::Find(Folder& folder) {
  if (!folder.parent) return catalog::kRootInode;
  if (folder.epoch == session_.epoch()) return folder.id;
  const auto parent = Find(*folder.parent);
  const auto child =
      parent ? session_.tree().LookUp(*parent, io::LastPart(folder.name)) : std::nullopt;
  if (!child || child->type != EntryType::kDirectory) return std::nullopt;
  folder.epoch = session_.epoch();
  return folder.id = child->inode;
}

std::optional<Inode> TargetTree::Find(const Target& target) {
  catalog::Tree& tree = session_.tree();
  if (!target.folder) return tree.Get(catalog::kRootInode);
  if (target.folder->made_in == session_.epoch()) return std::nullopt;
  const auto directory = Find(*target.folder);
  const auto child = directory ? tree.LookUp(*directory, io::LastPart(target.name)) : std::nullopt;
  if (!child) return std::nullopt;
  return tree.Get(*directory, *child);
}

InodeId TargetTree::Make(Folder& folder) {
  if (const auto id = Find(folder)) return *id;
  const Target target{folder.parent, folder.name};
  const volume::Slot slot{Make(*folder.parent), io::LastPart(folder.name)};
  if (const auto stored = Find(target)) {
    if (!folder.replaces) {
      throw NameConflict(folder.name, stored->type, EntryType::kDirectory, false);
    }
    Remove(target, *stored);
  }
  folder.id = session_.tree_writer().Edit().Create(slot, folder.metadata.inode).id;
  folder.epoch = folder.made_in = session_.epoch();
  AddExtended(folder.id, folder.metadata.extended);
  return folder.id;
}

void TargetTree::Establish(Folder& folder) {
  if (const auto id = Find(folder)) {
    Update(session_.tree().Get(*id), folder.metadata);
  } else {
    Make(folder);
  }
}

// Leaves no directory at the name.
volume::Slot TargetTree::Clear(const Target& target, EntryType type) {
  const volume::Slot slot{Make(*target.folder), io::LastPart(target.name)};
  if (target.folder->made_in == session_.epoch()) return slot;
  const auto child = session_.tree().LookUp(slot.directory, slot.name);
  if (!child || child->type != EntryType::kDirectory) return slot;
  if (!session_.options().mirror) throw NameConflict(target.name, child->type, type, false);
  Remove(target, session_.tree().Get(slot.directory, *child));
  return slot;
}

InodeId TargetTree::Create(const Target& target, const Metadata& metadata,
                           std::span<const FileExtent> extents) {
  const volume::Slot slot = Clear(target, metadata.inode.type);
  const InodeId id = session_.tree_writer()
                         .Edit()
                         .Create(slot, metadata.inode, extents, io::Existing::kReplace)
                         .id;
  AddExtended(id, metadata.extended);
  return id;
}

void TargetTree::Link(const Target& target, InodeId inode) {
  session_.tree_writer().Edit().Link(inode, Clear(target, EntryType::kFile),
                                     io::Existing::kReplace);
}

void TargetTree::Remove(const Target& target, const Inode& inode) {
  uint64_t& removed_files = session_.report().removed_files;
  if (!inode.is_directory()) ++removed_files;
  if (session_.options().dry_run) {
    catalog::Walker walker(session_.tree(), {{}, inode}, true);
    while (const auto below = walker.Next()) removed_files += below->inode.is_directory() ? 0U : 1U;
  } else {
    session_.tree_writer().Edit().RemoveTree({Make(*target.folder), io::LastPart(target.name)});
  }
  session_.Removed(target.name);
}

void TargetTree::AddExtended(InodeId inode, const io::ExtendedAttributes& extended) {
  for (const auto& [name, value] : extended) {
    session_.tree_writer().Edit().SetAttribute(inode, name, value, AttributeMode::kAny);
  }
}

bool TargetTree::Differs(const Inode& stored, const Metadata& metadata) {
  return !HasSameFields(stored, metadata.inode) ||
         session_.tree().Attributes(stored) != metadata.extended;
}

void TargetTree::Update(const Inode& stored, const Metadata& metadata) {
  const Inode& like = metadata.inode;
  const io::ExtendedAttributes before = session_.tree().Attributes(stored);
  if (!HasSameFields(stored, like)) {
    session_.tree_writer().Edit().Change(stored.id, {.mode = like.mode,
                                                     .uid = like.uid,
                                                     .gid = like.gid,
                                                     .atime = like.atime,
                                                     .mtime = like.mtime,
                                                     .ctime = like.ctime});
  }
  if (before == metadata.extended) return;
  for (const auto& [name, value] : before) {
    if (!metadata.extended.contains(name))
      session_.tree_writer().Edit().RemoveAttribute(stored.id, name);
  }
  AddExtended(stored.id, metadata.extended);
}

}  // namespace weft::transfer
