// Operations on what an inode holds. Each makes all its checks before its first change.
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "volume/refusal.h"
#include "volume/volume.h"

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

Inode Volume::GetFile(InodeId id) {
  Inode file = Get(id);
  if (file.type != EntryType::kFile) throw Refusal(file.is_directory() ? EISDIR : EINVAL, id);
  return file;
}

// Counting on from a random number saves a system call a file.
uint64_t Volume::NewContentId() {
  if (last_content_id_ == 0) last_content_id_ = writer_.files().Random() >> 1;
  return ++last_content_id_;
}

void Volume::PutWritten(Inode& file) {
  file.content_id = NewContentId();
  if (options_.stamp_times) file.mtime = file.ctime = writer_.files().WallTime();
  writer_.catalog().editor().Put(file);
  dirty_ = true;
}

Inode Volume::Change(InodeId id, const InodeChange& change) {
  catalog::TreeEditor& editor = Edit();
  Inode inode = change.size ? GetFile(id) : Get(id);
  if (change.mode > 07777U) throw Refusal(EINVAL, id);
  if (change.size > kMaxFileBytes) throw Refusal(EFBIG, id);
  for (const auto& time : {change.atime, change.mtime, change.ctime}) {
    if (time && time->nanoseconds >= 1'000'000'000) throw Refusal(EINVAL, id);
  }
  if (options_.stamp_times) inode.ctime = writer_.files().WallTime();
  if (change.size && *change.size != inode.size) {
    editor.Punch(inode, {*change.size, UINT64_MAX - *change.size});
    inode.size = *change.size;
    inode.content_id = NewContentId();
    if (options_.stamp_times) inode.mtime = inode.ctime;
  }
  inode.mode = change.mode.value_or(inode.mode);
  inode.uid = change.uid.value_or(inode.uid);
  inode.gid = change.gid.value_or(inode.gid);
  inode.atime = change.atime.value_or(inode.atime);
  inode.mtime = change.mtime.value_or(inode.mtime);
  inode.ctime = change.ctime.value_or(inode.ctime);
  editor.Put(inode);
  dirty_ = grown_ = true;
  return inode;
}

void Volume::SetAttribute(InodeId id, std::string_view name, std::string_view value,
                          AttributeMode mode) {
  catalog::TreeEditor& editor = Edit();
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
  editor.SetAttribute(inode, name, value);
  grown_ = true;
  PutChanged(inode);
}

void Volume::RemoveAttribute(InodeId id, std::string_view name) {
  catalog::TreeEditor& editor = Edit();
  CheckAttributeName(name);
  Inode inode = Get(id);
  if (!tree().FindAttribute(inode, name)) throw FileError(ENODATA, std::string(name));
  editor.SetAttribute(inode, name, std::nullopt);
  PutChanged(inode);
}

size_t Volume::Write(InodeId id, uint64_t offset, std::span<const uint8_t> bytes) {
  catalog::TreeEditor& editor = Edit();
  Inode file = GetFile(id);
  if (offset > kMaxFileBytes || bytes.size() > kMaxFileBytes - offset) throw Refusal(EFBIG, id);
  if (bytes.empty()) return 0;
  pool::Packer& into = packer();
  if (offset % io::kAlignment == 0) into.AlignFor(bytes.size());
  std::vector<FileExtent> extents;
  size_t done = 0;
  while (done < bytes.size() && into.HasRoom()) {
    const size_t count = std::min(into.Room().size(), bytes.size() - done);
    into.Append(bytes.subspan(done, count), offset + done, extents);
    done += count;
  }
  if (done == 0) throw Refusal(ENOSPC, id);
  for (const FileExtent& extent : extents) editor.SetExtent(file, extent);
  PutWritten(file);
  return done;
}

void Volume::Punch(InodeId id, ByteRange range) {
  catalog::TreeEditor& editor = Edit();
  Inode file = GetFile(id);
  editor.Punch(file, range);
  grown_ = true;
  PutWritten(file);
}

void Volume::Attach(InodeId id, std::span<const FileExtent> extents) {
  catalog::TreeEditor& editor = Edit();
  Inode file = GetFile(id);
  for (const FileExtent& extent : extents) editor.SetExtent(file, extent);
  PutWritten(file);
}

std::vector<ReadPart> Volume::PlanRead(const Inode& file, ByteRange range) {
  std::vector<ReadPart> parts;
  for (FileExtent extent : tree().Extents(file, range)) {
    while (extent.length() != 0 && packer_ && packer_->IsUnflushed(extent.stored.segment)) {
      auto bytes = packer_->Recall(extent.stored);
      if (!bytes) {
        packer_->Flush();
        break;
      }
      const uint64_t count = bytes->bytes.size();
      parts.push_back({extent.Within({extent.offset, count}), std::move(bytes)});
      extent = extent.Within({extent.offset + count, extent.length() - count});
    }
    if (extent.length() != 0) parts.push_back({extent});
  }
  return parts;
}

}  // namespace weft::volume
