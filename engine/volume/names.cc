// Operations on names. Each makes all its checks before its first change.
#include <fmt/format.h>

#include <cerrno>

#include "base/assert.h"
#include "catalog/name.h"
#include "catalog/paths.h"
#include "volume/refusal.h"
#include "volume/volume.h"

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

Inode Volume::Get(InodeId id) {
  if (auto inode = tree().Find(id)) return std::move(*inode);
  throw Refusal(ENOENT, id);
}

// One in a tree that is being erased takes no new names: they would go with it.
Inode Volume::GetDirectory(InodeId id) {
  Inode directory = Get(id);
  if (!directory.is_directory()) throw Refusal(ENOTDIR, id);
  if (writer_.root().orphans != 0 && !catalog::IsWithin(tree(), id, catalog::kRootInode)) {
    throw Refusal(ENOENT, id);
  }
  return directory;
}

Inode Volume::GetChild(Inode& directory, std::string_view name) {
  CheckNamePart(name);
  const auto child = tree().LookUp(directory.id, name);
  if (!child) throw FileError(ENOENT, std::string(name));
  return tree().Get(directory.id, *child);
}

void Volume::PutChanged(Inode& inode) {
  if (options_.stamp_times) inode.ctime = writer_.files().WallTime();
  writer_.catalog().editor().Put(inode);
  dirty_ = true;
}

void Volume::PutDirectory(Inode& directory, uint32_t links_before) {
  if (options_.stamp_times) directory.mtime = directory.ctime = writer_.files().WallTime();
  if (options_.stamp_times || directory.links != links_before) {
    writer_.catalog().editor().Put(directory);
  }
  dirty_ = true;
}

Inode Volume::NewInode(const Inode& like) {
  Inode inode = writer_.catalog().editor().NewInode(like);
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

void Volume::MakeOrphan(InodeId id, std::string resume_key, bool reap) {
  const catalog::Orphan orphan{id, writer_.job().id(), std::move(resume_key)};
  writer_.catalog().editor().PutOrphan(orphan);
  made_orphans_ = dirty_ = true;
  if (reap) reaper_.Add(orphan);
}

// Takes a name away, and with the last one the inode.
void Volume::Drop(Inode& directory, std::string_view name, Inode& child) {
  catalog::TreeEditor& editor = writer_.catalog().editor();
  editor.Unlink(directory, name, child);
  const bool held = !child.is_directory() && held_.contains(child.id);
  if (child.links != 0 || held) PutChanged(child);
  if (child.links == 0 && (held || !pool::EraseIfSmall(editor, child))) {
    MakeOrphan(child.id, {}, !held);
    if (held) unlinked_.insert(child.id);
  }
}

// The last check of an operation, and then perhaps its first change.
void Volume::MakeWay(Inode& directory, std::string_view name, EntryType type,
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

Inode Volume::Create(Slot slot, const Inode& like, std::span<const FileExtent> extents,
                     io::Existing existing) {
  catalog::TreeEditor& editor = Edit();
  CheckNewInode(like, slot.name);
  Inode directory = GetDirectory(slot.directory);
  const uint32_t links = directory.links;
  MakeWay(directory, slot.name, like.type, existing);
  Inode inode = NewInode(like);
  for (const FileExtent& extent : extents) editor.SetExtent(inode, extent);
  editor.Link(directory, slot.name, inode);
  grown_ = true;
  editor.Put(inode);
  PutDirectory(directory, links);
  return inode;
}

Inode Volume::CreateOrphan(const Inode& like, std::string resume_key) {
  catalog::TreeEditor& editor = Edit();
  CheckNewInode(like, "a file with no name");
  Inode inode = NewInode(like);
  editor.Put(inode);
  MakeOrphan(inode.id, std::move(resume_key), false);
  return inode;
}

void Volume::Discard(InodeId orphan) {
  catalog::TreeEditor& editor = Edit();
  auto inode = tree().Find(orphan);
  if (!inode || inode->links != 0) return;
  dirty_ = true;
  if (!pool::EraseIfSmall(editor, *inode)) MakeOrphan(orphan, {}, true);
}

std::vector<catalog::Orphan> Volume::Resumable() {
  catalog::TreeEditor& editor = Edit();
  std::vector<catalog::Orphan> orphans;
  if (writer_.root().orphans == 0) return orphans;
  editor.tree().ForEachOrphan([&](const catalog::Orphan& orphan) {
    if (!orphan.resume_key.empty() && orphan.owner != writer_.job().id() &&
        !pool::IsAlive(writer_.files(), writer_.survey(), orphan.owner)) {
      orphans.push_back(orphan);
    }
    return true;
  });
  return orphans;
}

void Volume::Adopt(const catalog::Orphan& orphan) {
  if (Edit().tree().FindOrphan(orphan.inode) != orphan)
    throw FileError(ENOENT, "an unfinished file");
  MakeOrphan(orphan.inode, orphan.resume_key, false);
}

Inode Volume::Link(InodeId id, Slot slot, io::Existing existing) {
  catalog::TreeEditor& editor = Edit();
  Inode inode = Get(id);
  const auto refuse = [&](int number) { return FileError(number, std::string(slot.name)); };
  if (inode.is_directory()) throw refuse(EPERM);
  if (inode.links >= kMaxLinks) throw refuse(EMLINK);
  if (inode.links == 0) {
    // That of another command may be half written, or half erased.
    const auto orphan = editor.tree().FindOrphan(id);
    if (!orphan || orphan->owner != writer_.job().id() || reaper_.Has(id)) throw refuse(ENOENT);
  }
  Inode directory = GetDirectory(slot.directory);
  const uint32_t links = directory.links;
  const auto old = tree().LookUp(directory.id, slot.name);
  if (old && old->inode == id && existing == io::Existing::kReplace) return inode;
  MakeWay(directory, slot.name, inode.type, existing);
  if (inode.links == 0) editor.EraseOrphan(id);
  unlinked_.erase(id);
  editor.Link(directory, slot.name, inode);
  grown_ = true;
  PutChanged(inode);
  PutDirectory(directory, links);
  return inode;
}

void Volume::Remove(Slot slot, const std::function<int(const Inode&)>& objection) {
  Edit();
  Inode directory = GetDirectory(slot.directory);
  const uint32_t links = directory.links;
  Inode child = GetChild(directory, slot.name);
  if (const int number = objection(child)) throw FileError(number, std::string(slot.name));
  Drop(directory, slot.name, child);
  PutDirectory(directory, links);
}

void Volume::Unlink(Slot slot) {
  Remove(slot, [](const Inode& child) { return child.is_directory() ? EISDIR : 0; });
}

void Volume::RemoveDirectory(Slot slot) {
  Remove(slot, [&](const Inode& child) {
    return !child.is_directory() ? ENOTDIR : tree().IsEmpty(child.id) ? 0 : ENOTEMPTY;
  });
}

void Volume::RemoveTree(Slot slot) {
  Remove(slot, [](const Inode&) { return 0; });
}

void Volume::Rename(Slot from, Slot to, RenameMode mode) {
  catalog::TreeEditor& editor = Edit();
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
  if (old && old->id == moved.id) return;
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
    editor.Link(directory, name, child);
    child.links = links;  // A directory's count includes those below it.
    PutChanged(child);
  };
  const uint32_t moved_links = moved.links;
  editor.Unlink(source, from.name, moved);
  if (mode == RenameMode::kExchange) {
    const uint32_t old_links = old->links;
    editor.Unlink(destination, to.name, *old);
    move(*old, source, from.name, old_links);
  } else if (old) {
    Drop(destination, to.name, *old);
  }
  move(moved, destination, to.name, moved_links);
  grown_ = true;
  PutDirectory(source, 0);
  if (&destination != &source) PutDirectory(destination, 0);
}

void Volume::Release(InodeId id) {
  const auto held = held_.find(id);
  base::Assert(held != held_.end(), "only what is held is released");
  if (--held->second != 0) return;
  held_.erase(held);
  if (unlinked_.erase(id) != 0) Discard(id);
}

}  // namespace weft::volume
