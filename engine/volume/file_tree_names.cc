// Operations on names. Each makes all its checks before its first change.
#include <cerrno>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "volume/file_tree.h"
#include "volume/refusal.h"

namespace weft::volume {
namespace {

constexpr uint32_t kMaxLinks = INT32_MAX;

void CheckNamePart(std::string_view name) {
  if (catalog::IsNamePart(name)) return;
  throw FileError(name.size() > kMaxNamePartBytes ? ENAMETOOLONG : EINVAL,
                  std::string(name.substr(0, kMaxNamePartBytes)));
}

void CheckNewInode(const Inode& like, std::string_view name) {
  const auto refuse = [&](int number) { return FileError(number, std::string(name)); };
  if (like.type < EntryType::kFile || like.type > EntryType::kCharacter || like.mode > 07777 ||
      like.target.find('\0') != std::string::npos) {
    throw refuse(EINVAL);
  }
  for (const Timestamp time : {like.atime, like.mtime, like.ctime}) {
    if (time.nanoseconds >= 1'000'000'000) throw refuse(EINVAL);
  }
  if (like.target.size() > kMaxTargetBytes) throw refuse(ENAMETOOLONG);
  if (like.size > kMaxFileBytes) throw refuse(EFBIG);
}

}  // namespace

Inode FileTree::Get(InodeId id) {
  if (auto inode = tree().Find(id)) return std::move(*inode);
  throw Refusal(ENOENT, id);
}

// One in a tree that is being erased takes no new names: they would go with it.
Inode FileTree::GetDirectory(InodeId id) {
  Inode directory = Get(id);
  if (!directory.is_directory()) throw Refusal(ENOTDIR, id);
  if (unnamed_directory_ && catalog::IsWithin(tree(), id, *unnamed_directory_)) return directory;
  const bool must_walk = options_.may_have_removed_trees && pool_.root().orphans != 0;
  if (directory.links == 0 || (must_walk && !catalog::IsWithin(tree(), id, catalog::kRootInode))) {
    throw Refusal(ENOENT, id);
  }
  return directory;
}

Inode FileTree::GetChild(Inode& directory, std::string_view name) {
  CheckNamePart(name);
  const auto child = tree().LookUp(directory.id, name);
  if (!child) throw FileError(ENOENT, std::string(name));
  return tree().Get(directory.id, *child);
}

void FileTree::PutChanged(Inode& inode) {
  if (options_.stamp_times) inode.ctime = Now();
  editor().Put(inode);
  edits_.any = true;
}

void FileTree::PutDirectory(Inode& directory, uint32_t links_before) {
  if (options_.stamp_times) directory.mtime = directory.ctime = Now();
  if (options_.stamp_times || directory.links != links_before) {
    editor().Put(directory);
  }
  edits_.any = true;
}

Inode FileTree::NewInode(const Inode& like) {
  Inode inode = editor().NewInode(like);
  if (inode.type != EntryType::kSymlink) inode.target.clear();
  if (inode.type != EntryType::kFile) inode.size = inode.target.size();
  if (inode.type != EntryType::kBlock && inode.type != EntryType::kCharacter) inode.device = 0;
  if (inode.type != EntryType::kFile) {
    inode.content_id = 0;
  } else if (inode.content_id == 0) {
    inode.content_id = NewContentId();
  }
  return inode;
}

void FileTree::MakeOrphan(InodeId id, std::string resume_key, bool reap) {
  const catalog::Orphan orphan{id, options_.job, std::move(resume_key)};
  editor().PutOrphan(orphan);
  edits_.orphans = edits_.any = true;
  if (reap) reaper_.Add(orphan);
}

// Takes a name away, and with the last one the inode.
void FileTree::Drop(Inode& directory, std::string_view name, Inode& child) {
  editor().Unlink(directory, name, child);
  const bool kept = options_.keep_removed;
  if (child.links != 0 || kept) PutChanged(child);
  if (child.links == 0 && (kept || !pool::EraseIfSmall(editor(), child))) {
    MakeOrphan(child.id, {}, !kept);
  }
}

// The last check of an operation, and then perhaps its first change.
void FileTree::MakeWay(Inode& directory, std::string_view name, EntryType type,
                       io::Existing existing) {
  CheckNamePart(name);
  if (type == EntryType::kDirectory && directory.links >= kMaxLinks) {
    throw FileError(EMLINK, std::string(name));
  }
  const auto old = tree().LookUp(directory.id, name);
  if (!old) return;
  if (existing == io::Existing::kKeep) throw FileError(EEXIST, std::string(name));
  if (old->type == EntryType::kDirectory) throw FileError(EISDIR, std::string(name));
  if (type == EntryType::kDirectory) throw FileError(ENOTDIR, std::string(name));
  Inode child = tree().Get(directory.id, *old);
  Drop(directory, name, child);
}

Inode FileTree::Create(Slot slot, const Inode& like, std::span<const FileExtent> extents,
                       io::Existing existing) {
  CheckNewInode(like, slot.name);
  Inode directory = GetDirectory(slot.directory);
  const uint32_t links = directory.links;
  MakeWay(directory, slot.name, like.type, existing);
  Inode inode = NewInode(like);
  for (const FileExtent& extent : extents) editor().SetExtent(inode, extent);
  editor().Link(directory, slot.name, inode);
  edits_.grown = true;
  editor().Put(inode);
  PutDirectory(directory, links);
  return inode;
}

Inode FileTree::CreateOrphan(const Inode& like, std::string resume_key) {
  CheckNewInode(like, "a file with no name");
  Inode inode = NewInode(like);
  editor().Put(inode);
  MakeOrphan(inode.id, std::move(resume_key), false);
  if (inode.is_directory()) unnamed_directory_ = inode.id;
  return inode;
}

void FileTree::Discard(InodeId orphan) {
  auto inode = tree().Find(orphan);
  if (!inode || inode->links != 0) return;
  edits_.any = true;
  if (pool::EraseIfSmall(editor(), *inode)) return editor().EraseOrphan(orphan);
  MakeOrphan(orphan, {}, true);
}

void FileTree::Adopt(const catalog::Orphan& orphan) {
  if (editor().tree().FindOrphan(orphan.inode) != orphan)
    throw FileError(ENOENT, "an unfinished file");
  MakeOrphan(orphan.inode, orphan.resume_key, false);
}

Inode FileTree::Link(InodeId id, Slot slot, io::Existing existing) {
  Inode inode = Get(id);
  const auto refuse = [&](int number) { return FileError(number, std::string(slot.name)); };
  if (inode.is_directory() && id != unnamed_directory_) throw refuse(EPERM);
  if (inode.links >= kMaxLinks) throw refuse(EMLINK);
  if (inode.links == 0) {
    // That of another command may be half written, or half erased.
    const auto orphan = editor().tree().FindOrphan(id);
    if (!orphan || orphan->owner != options_.job || reaper_.Has(id)) throw refuse(ENOENT);
  }
  Inode directory = GetDirectory(slot.directory);
  const uint32_t links = directory.links;
  const auto old = tree().LookUp(directory.id, slot.name);
  if (old && old->inode == id && existing == io::Existing::kReplace) return inode;
  MakeWay(directory, slot.name, inode.type, existing);
  if (inode.links == 0) editor().EraseOrphan(id);
  editor().Link(directory, slot.name, inode);
  if (inode.is_directory()) {
    unnamed_directory_.reset();
    tree().List(id, {}, [&](const catalog::Child& child) {
      inode.links += child.type == EntryType::kDirectory ? 1U : 0U;
      return true;
    });
  }
  edits_.grown = true;
  PutChanged(inode);
  PutDirectory(directory, links);
  return inode;
}

Inode FileTree::Remove(Slot slot, const std::function<int(const Inode&)>& objection) {
  Inode directory = GetDirectory(slot.directory);
  const uint32_t links = directory.links;
  Inode child = GetChild(directory, slot.name);
  if (const int number = objection(child)) throw FileError(number, std::string(slot.name));
  Drop(directory, slot.name, child);
  PutDirectory(directory, links);
  return child;
}

Inode FileTree::Unlink(Slot slot) {
  return Remove(slot, [](const Inode& child) { return child.is_directory() ? EISDIR : 0; });
}

Inode FileTree::RemoveDirectory(Slot slot) {
  return Remove(slot, [&](const Inode& child) {
    return !child.is_directory() ? ENOTDIR : tree().IsEmpty(child.id) ? 0 : ENOTEMPTY;
  });
}

void FileTree::RemoveTree(Slot slot) {
  Remove(slot, [](const Inode&) { return 0; });
}

std::optional<Inode> FileTree::Rename(Slot from, Slot to, RenameMode mode) {
  const auto refuse = [&](int number) { return FileError(number, std::string(to.name)); };
  Inode source = GetDirectory(from.directory);
  Inode other = to.directory == from.directory ? Inode{} : GetDirectory(to.directory);
  Inode& destination = to.directory == from.directory ? source : other;
  Inode moved = GetChild(source, from.name);
  CheckNamePart(to.name);
  std::optional<Inode> old;
  if (tree().LookUp(to.directory, to.name)) old = GetChild(destination, to.name);
  if (!old && mode == RenameMode::kExchange) throw refuse(ENOENT);
  if (old && mode == RenameMode::kKeep) throw refuse(EEXIST);
  if (old && old->id == moved.id) return std::nullopt;
  if (moved.is_directory() && catalog::IsWithin(tree(), to.directory, moved.id))
    throw refuse(EINVAL);
  if (old && old->is_directory() && catalog::IsWithin(tree(), from.directory, old->id)) {
    throw refuse(mode == RenameMode::kExchange ? EINVAL : ENOTEMPTY);
  }
  if (old && mode == RenameMode::kReplace) {
    if (old->is_directory() != moved.is_directory()) {
      throw refuse(old->is_directory() ? EISDIR : ENOTDIR);
    }
    if (old->is_directory() && !tree().IsEmpty(old->id)) throw refuse(ENOTEMPTY);
  }

  const auto move = [&](Inode& child, Inode& directory, std::string_view name, uint32_t links) {
    editor().Link(directory, name, child);
    child.links = links;  // A directory's count includes those below it.
    PutChanged(child);
  };
  const uint32_t moved_links = moved.links;
  editor().Unlink(source, from.name, moved);
  if (mode == RenameMode::kExchange) {
    const uint32_t old_links = old->links;
    editor().Unlink(destination, to.name, *old);
    move(*old, source, from.name, old_links);
  } else if (old) {
    Drop(destination, to.name, *old);
  }
  move(moved, destination, to.name, moved_links);
  edits_.grown = true;
  PutDirectory(source, 0);
  if (&destination != &source) PutDirectory(destination, 0);
  return mode == RenameMode::kExchange ? std::nullopt : old;
}

void FileTree::Reap() {
  edits_.any = edits_.any || !reaper_.done();
  reaper_.Step(pool_);
}

}  // namespace weft::volume
