// The operations of a live volume. live_volume.cc has its turns, commits and upkeep.
#include <cerrno>
#include <utility>

#include "catalog/name.h"
#include "volume/live_volume.h"
#include "volume/posix.h"
#include "volume/refusal.h"

namespace weft::volume {
namespace {

// A commit frees what finished readers held, so one is tried now and then in a full pool.
constexpr io::Duration kFullPoolRetry = std::chrono::milliseconds(500);

}  // namespace

void LiveVolume::Apply(NodeId node, const std::function<void()>& change) {
  Guarded(change);
  NoteChange(node);
  CommitIfDue();
}

// During a turn. The root directory gets its owner before anything stamps it.
Inode LiveVolume::Changeable(NodeId node) {
  Located found = view_.Locate(node);
  if (!found.is_present) throw Refusal(found.snapshot != 0 ? EROFS : ESTALE, node);
  if (IsUnowned(found.inode)) {
    const Owner owner = view_.owner();
    Guarded([&] { volume_.Change(found.inode.id, {.uid = owner.uid, .gid = owner.gid}); });
    NoteChange(node);
  }
  return std::move(found.inode);
}

Slot LiveVolume::OldSlot(NodeId directory, std::string_view name) {
  const Slot slot{Changeable(directory).id, name};
  if (directory == kRootNode && name == catalog::kSnapshotDirectory && !Occupant(slot)) {
    throw FileError(EROFS, std::string(name));
  }
  return slot;
}

Slot LiveVolume::NewSlot(NodeId directory, std::string_view name) {
  if (directory == kRootNode && name == catalog::kSnapshotDirectory) {
    throw FileError(EEXIST, std::string(name));
  }
  return {Changeable(directory).id, name};
}

std::optional<Inode> LiveVolume::Occupant(Slot slot) {
  const auto child = volume_.tree().LookUp(slot.directory, slot.name);
  return child ? std::optional(volume_.tree().Get(slot.directory, *child)) : std::nullopt;
}

// What an inode is, now that it has lost a name.
Entry LiveVolume::Departed(Inode inode) {
  inode.links = inode.is_directory() ? 0 : inode.links - 1;
  inode.ctime = writer_.files().WallTime();
  Entry entry = view_.Show(inode, 0);
  if (const auto file = open_.find(entry.inode); file != open_.end() && inode.links == 0) {
    file->second.unlinked = true;
    view_.NoteUnlinked(entry.inode);
  }
  return entry;
}

// Frees what can be freed, until there is room for more. Returns whether there is.
bool LiveVolume::MakeRoom() {
  bool has_room = false;
  const auto check = [&] {
    RequireWritable();
    Guarded([&] { has_room = volume_.packer().HasRoom(); });
    return has_room;
  };
  if (check()) return true;
  while (EraseSome()) {
    if (writer_.catalog().change_bytes() >= change_bytes_limit_) CommitNow();
  }
  if (!dirty() && writer_.files().Now() - last_commit_ < kFullPoolRetry) return false;
  CommitNow();
  const auto used_bytes = [&] {
    uint64_t bytes = 0;
    for (const catalog::Member& member : writer_.root().members) bytes += member.used_bytes;
    return bytes;
  };
  // While a reader holds an old generation, a copy would only use up the reserve.
  while (!check() && !writer_.sweeper().pinned() && MayTidy() &&
         tidier_.HasWork(TidyLevel::kFull)) {
    const uint64_t before = used_bytes();
    Tidy(TidyLevel::kFull, [] { return false; });
    if (used_bytes() >= before) return check();
  }
  return has_room;
}

FileError LiveVolume::Full() {
  // The description reads every segment's record.
  if (!std::exchange(fullness_was_told_, true)) {
    writer_.context().Warn("the pool is full" + pool::DescribeHeldSpace(writer_));
  }
  return {ENOSPC, writer_.survey().file.path};
}

// Names and attributes take space too, and a commit must never be what finds the pool full.
void LiveVolume::RequireRoom() {
  if (!MakeRoom()) throw Full();
}

// For a change that adds no name and no data. It works in a full pool, but not without end.
void LiveVolume::RequireRoomForChange() {
  bool has_room = false;
  const auto check = [&] {
    Guarded([&] { has_room = volume_.packer().HasRoomForChanges(); });
    return has_room;
  };
  if (check()) return;
  Commit();
  MakeRoom();
  if (!check()) throw Full();
}

Entry LiveVolume::Create(NodeId directory, std::string_view name, const NewNode& wanted) {
  TakeTurn({});
  RequireRoom();
  const Slot slot = NewSlot(directory, name);
  Inode inode;
  Apply(directory, [&] { inode = CreateInheriting(volume_, slot, wanted); });
  return view_.Show(inode, 0, name);
}

Entry LiveVolume::Link(NodeId node, NodeId directory, std::string_view name) {
  TakeTurn({});
  RequireRoom();
  const Slot slot = NewSlot(directory, name);
  if (view_.Locate(node).snapshot != 0) throw Refusal(EXDEV, node);
  Inode inode = Changeable(node);
  if (inode.links == 0) throw Refusal(ENOENT, node);
  Apply(node, [&] { inode = volume_.Link(inode.id, slot); });
  return view_.Show(inode, 0, name);
}

Entry LiveVolume::Remove(NodeId directory, std::string_view name, void (Volume::*remove)(Slot)) {
  TakeTurn({});
  const Slot slot = OldSlot(directory, name);
  const std::optional<Inode> old = Occupant(slot);
  Entry entry;
  Apply(directory, [&] {
    (volume_.*remove)(slot);
    entry = Departed(catalog::Decoded(old));
  });
  return entry;
}

Entry LiveVolume::Unlink(NodeId directory, std::string_view name) {
  return Remove(directory, name, &Volume::Unlink);
}

Entry LiveVolume::RemoveDirectory(NodeId directory, std::string_view name) {
  return Remove(directory, name, &Volume::RemoveDirectory);
}

std::optional<Entry> LiveVolume::Rename(NodeId from_directory, std::string_view from_name,
                                        NodeId to_directory, std::string_view to_name,
                                        RenameMode mode) {
  TakeTurn({});
  RequireRoomForChange();
  const Slot to = OldSlot(to_directory, to_name);
  // As between two file systems, which has `mv` copy the file out.
  if (from_directory == kSnapshotsNode || view_.Locate(from_directory).snapshot != 0) {
    throw FileError(EXDEV, std::string(from_name));
  }
  const Slot from = OldSlot(from_directory, from_name);
  const std::optional<Inode> moved = Occupant(from);
  const std::optional<Inode> old = Occupant(to);
  std::optional<Entry> replaced;
  Apply(to_directory, [&] {
    volume_.Rename(from, to, mode);
    if (mode == RenameMode::kReplace && old && moved && old->id != moved->id) {
      replaced = Departed(*old);
    }
  });
  return replaced;
}

Entry LiveVolume::Change(NodeId node, const InodeChange& change) {
  TakeTurn({});
  const bool truncates = change.size && *change.size < view_.Locate(node).inode.size;
  if (!truncates) RequireRoomForChange();
  Inode inode = Changeable(node);
  Apply(node, [&] { inode = ChangeWithAcl(volume_, inode.id, change); });
  return view_.Show(inode, 0);
}

void LiveVolume::SetAttribute(NodeId node, std::string_view name, std::string_view value,
                              AttributeMode mode) {
  TakeTurn({});
  RequireRoom();
  const InodeId id = Changeable(node).id;
  Apply(node, [&] { SetAttributeOrAcl(volume_, id, name, value, mode); });
}

void LiveVolume::RemoveAttribute(NodeId node, std::string_view name) {
  TakeTurn({});
  const InodeId id = Changeable(node).id;
  Apply(node, [&] { RemoveAttributeOrAcl(volume_, id, name); });
}

Handle LiveVolume::Open(NodeId node, bool writable, Entry* entry) {
  view_.Follow({});
  if (writable) RequireWritable();
  if (node == kSnapshotsNode) throw Refusal(EISDIR, node);
  const Located found = view_.Locate(node);
  if (found.inode.type != EntryType::kFile) {
    throw Refusal(found.inode.is_directory() ? EISDIR : EINVAL, node);
  }
  // A version that is kept for those who have it open is not for others.
  if (&found.pool != &writer_) throw Refusal(ESTALE, node);
  if (writable && !found.is_present) throw Refusal(EROFS, node);
  if (entry != nullptr) *entry = view_.Show(found.inode, found.snapshot);
  OpenFile& file = open_[node];
  if (file.count++ == 0 && found.is_present) {
    volume_.Hold(found.inode.id);
    file.held = found.inode.id;
  }
  view_.Open(node);
  return {node, writable, file.failures};
}

void LiveVolume::Close(const Handle& handle) {
  view_.Close(handle.node);
  OpenFile& file = open_.at(handle.node);
  if (--file.count != 0) return;
  if (file.held && file.unlinked) {
    closed_.push_back(*file.held);
  } else if (file.held) {
    volume_.Release(*file.held);
  }
  open_.erase(handle.node);
}

size_t LiveVolume::Write(const Handle& handle, uint64_t offset, std::span<const uint8_t> bytes) {
  if (!handle.writable) throw Refusal(EBADF, handle.node);
  TakeTurn({});
  const Inode file = Changeable(handle.node);
  if (offset > kMaxFileBytes || bytes.size() > kMaxFileBytes - offset) {
    throw Refusal(EFBIG, handle.node);
  }
  if (bytes.empty()) return 0;
  RequireRoom();
  size_t done = 0;
  try {
    do {
      size_t count = 0;
      Guarded([&] { count = volume_.Write(file.id, offset + done, bytes.subspan(done)); });
      NoteChange(handle.node);
      done += count;
      uncommitted_bytes_ += count;
    } while (done < bytes.size() && MakeRoom());
  } catch (const FileError&) {
    if (done == 0) throw;
  }
  tidier_.NoteWrite(file, {offset, done});
  CommitIfDue();
  return done;
}

void LiveVolume::Punch(const Handle& handle, ByteRange range) {
  if (!handle.writable) throw Refusal(EBADF, handle.node);
  TakeTurn({});
  RequireRoomForChange();
  const InodeId id = Changeable(handle.node).id;
  Apply(handle.node, [&] { volume_.Punch(id, range); });
}

Located LiveVolume::Locate(const Handle& handle) {
  if (open_.at(handle.node).lost) throw FileError(EIO, failure_.value_or(""));
  return view_.Locate(handle.node);
}

std::vector<ReadPart> LiveVolume::PlanRead(const Located& file, ByteRange range) {
  std::vector<ReadPart> parts;
  if (file.is_present && dirty()) {
    Guarded([&] { parts = volume_.PlanRead(file.inode, range); });
  } else {
    for (const FileExtent& extent : file.tree.Extents(file.inode, range)) parts.push_back({extent});
  }
  return parts;
}

}  // namespace weft::volume
