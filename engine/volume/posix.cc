#include "volume/posix.h"

#include <sys/stat.h>

#include <cerrno>

#include "volume/acl.h"

namespace weft::volume {
namespace {

std::optional<Acl> StoredAcl(catalog::Tree& tree, const Inode& inode, std::string_view name) {
  const auto value = tree.FindAttribute(inode, name);
  return value ? Acl::Decode(*value) : std::nullopt;
}

bool IsAclName(std::string_view name) { return name == kAccessAcl || name == kDefaultAcl; }

}  // namespace

Inode CreateInheriting(FileTree& files, InodeId parent, std::optional<std::string_view> name,
                       const NewNode& wanted) {
  const bool is_symlink = wanted.type == EntryType::kSymlink;
  if (is_symlink && wanted.target.empty()) throw FileError(ENOENT, "an empty symlink");
  const Inode directory = files.Get(parent);
  const Timestamp now = files.Now();
  Inode like{.type = wanted.type,
             .mode = wanted.mode,
             .uid = wanted.uid,
             .gid = wanted.gid,
             .mtime = now,
             .atime = now,
             .ctime = now,
             .device = wanted.device,
             .target = wanted.target,
             .birth = now};
  if ((directory.mode & S_ISGID) != 0) {
    like.gid = directory.gid;
    if (like.is_directory()) like.mode |= S_ISGID;
  }
  const auto inherited =
      is_symlink ? std::nullopt : StoredAcl(files.tree(), directory, kDefaultAcl);
  const uint32_t masked = inherited ? ~inherited->mode() : wanted.umask;
  like.mode = is_symlink ? ACCESSPERMS : like.mode & ~(masked & ACCESSPERMS);

  Inode inode = name ? files.Create({parent, *name}, like) : files.CreateOrphan(like);
  if (!inherited) return inode;
  if (inode.is_directory()) {
    files.SetAttribute(inode.id, kDefaultAcl, inherited->Encode(), AttributeMode::kAny);
  }
  if (Acl access = *inherited; !access.is_trivial()) {
    access.SetMode(inode.mode);
    files.SetAttribute(inode.id, kAccessAcl, access.Encode(), AttributeMode::kAny);
  }
  return files.Get(inode.id);
}

Inode ChangeWithAcl(FileTree& files, InodeId id, InodeChange change) {
  if (change.size && !change.mtime) change.mtime = files.Now();
  Inode inode = files.Change(id, change);
  auto acl = change.mode ? StoredAcl(files.tree(), inode, kAccessAcl) : std::nullopt;
  if (!acl) return inode;
  acl->SetMode(inode.mode);
  files.SetAttribute(id, kAccessAcl, acl->Encode(), AttributeMode::kAny);
  return files.Change(id, {.ctime = inode.ctime});
}

void SetAttributeOrAcl(FileTree& files, InodeId id, std::string_view name, std::string_view value,
                       AttributeMode mode) {
  if (!IsAclName(name)) return files.SetAttribute(id, name, value, mode);
  const Inode inode = files.Get(id);
  const auto acl = Acl::Decode(value);
  if (!acl) throw FileError(EINVAL, std::string(name));
  if (inode.type == EntryType::kSymlink) throw FileError(EOPNOTSUPP, std::string(name));
  if (name == kDefaultAcl) {
    if (!inode.is_directory()) throw FileError(EACCES, std::string(name));
    return files.SetAttribute(id, name, value, AttributeMode::kAny);
  }
  if (acl->is_trivial()) {
    RemoveAttributeOrAcl(files, id, name);
  } else {
    files.SetAttribute(id, name, value, AttributeMode::kAny);
  }
  files.Change(id, {.mode = (inode.mode & ~uint32_t{ACCESSPERMS}) | acl->mode()});
}

void RemoveAttributeOrAcl(FileTree& files, InodeId id, std::string_view name) {
  // Every file has an ACL, if only the one that its mode stands for.
  if (IsAclName(name) && !files.tree().FindAttribute(files.Get(id), name)) return;
  files.RemoveAttribute(id, name);
}

std::optional<uint64_t> FindData(catalog::Tree& tree, const Inode& file, uint64_t offset) {
  std::optional<uint64_t> found;
  if (offset >= file.size) return found;
  tree.ForEachExtent(file, {offset, file.size - offset}, [&](const FileExtent& extent) {
    found = extent.offset;
    return false;
  });
  return found;
}

std::optional<uint64_t> FindHole(catalog::Tree& tree, const Inode& file, uint64_t offset) {
  if (offset >= file.size) return std::nullopt;
  if (file.data_bytes == file.size) return file.size;
  uint64_t end = offset;
  tree.ForEachExtent(file, {offset, file.size - offset}, [&](const FileExtent& extent) {
    if (extent.offset != end) return false;
    end = extent.end();
    return true;
  });
  return end;
}

}  // namespace weft::volume
