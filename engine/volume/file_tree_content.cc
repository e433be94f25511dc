// Operations on what an inode holds. Each makes all its checks before its first change.
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "volume/file_tree.h"
#include "volume/refusal.h"

namespace weft::volume {
namespace {

void CheckAttributeName(std::string_view name) {
  if (name.empty() || name.size() > kMaxAttributeNameBytes) {
    throw FileError(ERANGE,
                    fmt::format("an attribute's name has 1 to {} bytes", kMaxAttributeNameBytes));
  }
  if (name.find('\0') != name.npos) throw FileError(EINVAL, "an attribute's name holds a NUL");
}

}  // namespace

Inode FileTree::GetFile(InodeId id) {
  Inode file = Get(id);
  if (file.type != EntryType::kFile) throw Refusal(file.is_directory() ? EISDIR : EINVAL, id);
  return file;
}

// Counting on from a random number saves a system call a file.
uint64_t FileTree::NewContentId() {
  if (last_content_id_ == 0) last_content_id_ = pool_.files().Random() >> 1;
  return ++last_content_id_;
}

void FileTree::PutWritten(Inode& file) {
  file.content_id = NewContentId();
  if (options_.stamp_times) file.mtime = file.ctime = Now();
  editor().Put(file);
  edits_.any = true;
}

Inode FileTree::Change(InodeId id, const InodeChange& change) {
  Inode inode = change.size ? GetFile(id) : Get(id);
  if (change.mode > 07777U) throw Refusal(EINVAL, id);
  if (change.size > kMaxFileBytes) throw Refusal(EFBIG, id);
  for (const auto& time : {change.atime, change.mtime, change.ctime}) {
    if (time && time->nanoseconds >= 1'000'000'000) throw Refusal(EINVAL, id);
  }
  if (options_.stamp_times && !change.keep_ctime) inode.ctime = Now();
  if (change.size && *change.size != inode.size) {
    editor().Punch(inode, {*change.size, UINT64_MAX - *change.size});
    inode.size = *change.size;
    inode.content_id = NewContentId();
    if (options_.stamp_times) inode.mtime = Now();
  }
  inode.mode = change.mode.value_or(inode.mode);
  inode.uid = change.uid.value_or(inode.uid);
  inode.gid = change.gid.value_or(inode.gid);
  inode.atime = change.atime.value_or(inode.atime);
  inode.mtime = change.mtime.value_or(inode.mtime);
  inode.ctime = change.ctime.value_or(inode.ctime);
  editor().Put(inode);
  edits_.any = edits_.grown = true;
  return inode;
}

void FileTree::SetAttribute(InodeId id, std::string_view name, std::string_view value,
                            AttributeMode mode) {
  CheckAttributeName(name);
  if (value.size() > kMaxAttributeBytes) {
    throw FileError(E2BIG,
                    fmt::format("{}: an attribute has at most {} bytes", name, kMaxAttributeBytes));
  }
  Inode inode = Get(id);
  const bool exists = tree().FindAttribute(inode, name).has_value();
  if (exists && mode == AttributeMode::kCreate) throw FileError(EEXIST, std::string(name));
  if (!exists && mode == AttributeMode::kReplace) throw FileError(ENODATA, std::string(name));
  if (!exists && inode.attribute_list_bytes + name.size() + 1 > kMaxAttributeListBytes) {
    throw FileError(ENOSPC,
                    fmt::format("{}: the names of a file's attributes have at most {} bytes", name,
                                kMaxAttributeListBytes));
  }
  editor().SetAttribute(inode, name, value);
  edits_.grown = true;
  PutChanged(inode);
}

void FileTree::RemoveAttribute(InodeId id, std::string_view name) {
  CheckAttributeName(name);
  Inode inode = Get(id);
  if (!tree().FindAttribute(inode, name)) throw FileError(ENODATA, std::string(name));
  editor().SetAttribute(inode, name, std::nullopt);
  PutChanged(inode);
}

void FileTree::Punch(InodeId id, ByteRange range) {
  Inode file = GetFile(id);
  editor().Punch(file, range);
  edits_.grown = true;
  PutWritten(file);
}

Inode FileTree::Attach(InodeId id, std::span<const FileExtent> extents) {
  Inode file = GetFile(id);
  for (const FileExtent& extent : extents) editor().SetExtent(file, extent);
  PutWritten(file);
  return file;
}

Inode FileTree::Clone(InodeId id, ByteRange range, std::span<const FileExtent> extents,
                      bool in_tree) {
  Inode file = GetFile(id);
  editor().Punch(file, range);
  for (const FileExtent& extent : extents) editor().SetExtent(file, extent);
  if (in_tree) NoteCloned(extents);
  file.size = std::max(file.size, range.end());
  edits_.grown = true;
  PutWritten(file);
  return file;
}

void FileTree::NoteCloned(std::span<const FileExtent> extents) {
  for (const FileExtent& extent : extents) editor().NoteCloned(extent.stored);
}

void FileTree::SetContentId(InodeId id, uint64_t content_id) {
  Inode file = GetFile(id);
  file.content_id = content_id;
  PutChanged(file);
}

}  // namespace weft::volume
