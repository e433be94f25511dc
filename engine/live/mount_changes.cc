// The changes of a mount, and what it tells of their commits.
#include <algorithm>
#include <cerrno>

#include "live/follow.h"
#include "live/mount.h"
#include "volume/acl.h"
#include "volume/extent_steps.h"
#include "volume/posix.h"
#include "volume/refusal.h"

namespace weft::live {
namespace {

using volume::Refusal;

// The server of a mount that has just ended needs a moment to exit.
constexpr io::Duration kMountLockWait = std::chrono::seconds(2);

std::vector<NodeId> TakeClosedWriters(Shared& shared) {
  const Lock lock(shared.mutex);
  return std::exchange(shared.closed_writers, {});
}

// Lets commits go on if a long write fails half way.
class LongWrite {
 public:
  explicit LongWrite(Shared& shared) : shared_(shared) {}
  LongWrite(const LongWrite&) = delete;
  ~LongWrite() {
    if (!is_on_) return;
    const Lock lock(shared_.mutex);
    Set(false);
  }

  bool is_on() const { return is_on_; }

  // Under the lock.
  void Set(bool is_on) {
    if (is_on == is_on_) return;
    shared_.long_write = is_on_ = is_on;
    shared_.host.WakeUpkeep();
    shared_.host.NoteProgress();
  }

 private:
  Shared& shared_;
  bool is_on_ = false;
};

}  // namespace

Entry Mount::Create(NodeId directory, std::string_view name, const NewNode& wanted) {
  Edit edit(shared_, Need::kRoom, cancelled_);
  const volume::Slot slot = edit.NewSlot(directory, name);
  Entry entry =
      edit.nodes().Show(CreateInheriting(edit.files(), slot.directory, name, wanted), 0, name);
  edit.Publish(directory);
  return entry;
}

Handle Mount::CreateUnnamed(NodeId directory, const NewNode& wanted) {
  if (wanted.type != EntryType::kFile) throw FileError(EINVAL, "only a file can have no name");
  Edit edit(shared_, Need::kRoom, cancelled_);
  const catalog::Inode parent = edit.Changeable(directory);
  if (!parent.is_directory()) throw Refusal(ENOTDIR, directory);
  Handle handle{edit.NoteUnnamed(CreateInheriting(edit.files(), parent.id, {}, wanted)), true};
  edit.Publish(handle.node(), [&] {
    OpenFile& file = shared_.open_files[handle.node()];
    file.linkable = true;
    ++file.opens;
    ++shared_.opens;
  });
  return handle;
}

Entry Mount::Link(NodeId node, NodeId directory, std::string_view name) {
  Edit edit(shared_, Need::kRoom, cancelled_);
  const volume::Slot slot = edit.NewSlot(directory, name);
  if (edit.nodes().Locate(node).snapshot != 0) throw Refusal(EXDEV, node);
  const catalog::Inode inode = edit.Changeable(node);
  if (inode.links == 0) {
    const Lock lock(shared_.mutex);
    const auto file = shared_.open_files.find(node);
    if (file == shared_.open_files.end() || !file->second.linkable) throw Refusal(ENOENT, node);
  }
  Entry entry = edit.nodes().Show(edit.files().Link(inode.id, slot), 0, name);
  edit.Publish(node, [&] {
    const auto file = shared_.open_files.find(node);
    if (file == shared_.open_files.end()) return;
    file->second.orphan.reset();
    file->second.linkable = file->second.kept = false;
    shared_.ReleaseIfUnused(node);
  });
  return entry;
}

Entry Mount::Unlink(NodeId directory, std::string_view name) {
  Edit edit(shared_, Need::kNothing, cancelled_);
  Entry entry = edit.NoteUnnamed(edit.files().Unlink(edit.OldSlot(directory, name)));
  edit.Publish(directory);
  return entry;
}

Entry Mount::RemoveDirectory(NodeId directory, std::string_view name) {
  Edit edit(shared_, Need::kNothing, cancelled_);
  Entry entry = edit.NoteUnnamed(edit.files().RemoveDirectory(edit.OldSlot(directory, name)));
  edit.Publish(directory);
  return entry;
}

std::optional<Entry> Mount::Rename(NodeId from_directory, std::string_view from_name,
                                   NodeId to_directory, std::string_view to_name, RenameMode mode,
                                   const NewNode* left_behind) {
  Edit edit(shared_, Need::kChanges, cancelled_);
  const volume::Slot to = edit.OldSlot(to_directory, to_name);
  // As between two file systems, which has `mv` copy the file out.
  if (from_directory == kSnapshotsNode || edit.nodes().Locate(from_directory).snapshot != 0) {
    throw FileError(EXDEV, std::string(from_name));
  }
  const volume::Slot from = edit.OldSlot(from_directory, from_name);
  std::optional<Entry> replaced;
  if (const auto old = edit.files().Rename(from, to, mode)) replaced = edit.NoteUnnamed(*old);
  if (left_behind != nullptr) {
    const volume::Slot left = edit.NewSlot(from_directory, from_name);
    CreateInheriting(edit.files(), left.directory, from_name, *left_behind);
  }
  edit.Publish(to_directory);
  return replaced;
}

// A file in very many pieces shrinks in several edits.
Entry Mount::Change(NodeId node, const InodeChange& change) {
  const bool truncates = change.size && *change.size < Stat(node).size;
  while (true) {
    Edit edit(shared_, truncates ? Need::kNothing : Need::kChanges, cancelled_);
    const catalog::Inode inode = edit.Changeable(node);
    InodeChange step = change;
    if (change.size && *change.size < inode.size) {
      step.size =
          volume::LastStep(edit.files().tree(), inode, {*change.size, inode.size - *change.size},
                           volume::ExtentsPerStep(shared_.setup.limits))
              .offset;
    }
    Entry entry = edit.nodes().Show(ChangeWithAcl(edit.files(), inode.id, step), 0);
    edit.Publish(node);
    if (step.size == change.size) return entry;
  }
}

void Mount::SetAttribute(NodeId node, std::string_view name, std::string_view value,
                         AttributeMode mode) {
  const bool is_acl = name == volume::kAccessAcl || name == volume::kDefaultAcl;
  Edit edit(shared_, is_acl ? Need::kChanges : Need::kRoom, cancelled_);
  SetAttributeOrAcl(edit.files(), edit.Changeable(node).id, name, value, mode);
  edit.Publish(node);
}

void Mount::RemoveAttribute(NodeId node, std::string_view name) {
  Edit edit(shared_, Need::kNothing, cancelled_);
  RemoveAttributeOrAcl(edit.files(), edit.Changeable(node).id, name);
  edit.Publish(node);
}

// The file gets all the bytes in one edit. Those of a long write go to the disks before that, piece
// by piece, so that they need not all be held in memory.
size_t Mount::WriteWhatFits(const Handle& handle, uint64_t offset, std::span<const uint8_t> bytes) {
  std::vector<catalog::FileExtent> extents;
  LongWrite long_write(shared_);
  for (size_t done = 0;;) {
    Edit edit(shared_, long_write.is_on() ? Need::kRestOfWrite : Need::kWrite, cancelled_);
    const catalog::InodeId id = edit.Changeable(handle.node()).id;
    for (const NodeId closed : TakeClosedWriters(shared_))
      shared_.editor->intake.NoteClosed(closed);
    const size_t asked = std::min<size_t>(bytes.size() - done, shared_.setup.limits.queued_bytes);
    const size_t count = shared_.editor->intake.Append(handle.node(), bytes.subspan(done, asked),
                                                       offset + done, extents);
    done += count;
    const bool goes_on = count == asked && done < bytes.size();
    if (!goes_on) {
      Tidier::NoteWrite(edit.files().Attach(id, extents), {offset, done},
                        shared_.editor->small_writes);
    }
    edit.Publish(handle.node(), [&] {
      shared_.uncommitted_bytes += count;
      long_write.Set(goes_on);
    });
    if (!goes_on) return done;
  }
}

size_t Mount::Write(const Handle& handle, uint64_t offset, std::span<const uint8_t> bytes) {
  if (!handle.writable) throw Refusal(EBADF, handle.node());
  if (offset > kMaxFileBytes || bytes.size() > kMaxFileBytes - offset) {
    throw Refusal(EFBIG, handle.node());
  }
  size_t done = 0;
  try {
    while (done < bytes.size()) done += WriteWhatFits(handle, offset + done, bytes.subspan(done));
  } catch (const Error&) {
    if (done == 0) throw;
  }
  return done;
}

void Mount::Punch(const Handle& handle, ByteRange range) {
  if (!handle.writable) throw Refusal(EBADF, handle.node());
  range.length = std::min(range.length, UINT64_MAX - range.offset);
  do {
    Edit edit(shared_, Need::kChanges, cancelled_);
    const catalog::Inode file = edit.Changeable(handle.node());
    const ByteRange step = range.offset >= file.size
                               ? range
                               : volume::FirstStep(edit.files().tree(), file, range,
                                                   volume::ExtentsPerStep(shared_.setup.limits));
    edit.files().Punch(file.id, step);
    edit.Publish(handle.node());
    range = {step.end(), range.length - step.length};
  } while (range.length != 0);
}

// The source has to be in the latest instant: a commit may have dropped what an older one names.
uint64_t Mount::Clone(const Handle& handle, uint64_t offset, const Handle& source,
                      ByteRange range) {
  if (!handle.writable) throw Refusal(EBADF, handle.node());
  Edit edit(shared_, Need::kChanges, cancelled_);
  ThrowIfLost(source);
  const catalog::Inode file = edit.Changeable(handle.node());
  const Located from = edit.nodes().Locate(source.node());
  if (!from.is_latest) throw Refusal(EXDEV, source.node());
  if (range.offset >= from.inode.size || range.length == 0) return 0;
  range.length = std::min(range.length, from.inode.size - range.offset);
  if (offset > kMaxFileBytes - range.length) throw Refusal(EFBIG, handle.node());
  if (handle.node() == source.node() && offset < range.end() &&
      range.offset < offset + range.length) {
    throw Refusal(EINVAL, handle.node());
  }
  const size_t most = volume::ExtentsPerStep(shared_.setup.limits) / 2;
  range = volume::FirstStep(from.tree, from.inode, range, most);
  range.length = volume::FirstStep(edit.files().tree(), file, {offset, range.length}, most).length;
  std::vector<catalog::FileExtent> extents = from.tree.Extents(from.inode, range);
  for (catalog::FileExtent& extent : extents) extent.offset += offset - range.offset;
  edit.files().Clone(file.id, {offset, range.length}, extents, from.snapshot == 0);
  edit.Publish(handle.node());
  return range.length;
}

void Mount::TakeMountLock() {
  if (shared_.options.snapshot) {
    throw Error(ErrorCode::kInvalidArgument, "a snapshot can only be mounted read-only");
  }
  if (!shared_.options.exclusive) return;
  const Lanes::Lease lane = shared_.name_lanes.Take();
  const io::Duration end = shared_.Now() + kMountLockWait;
  while (!shared_.mount_lock.Take(*lane->files, Follow(shared_, *lane, kLatest)->survey())) {
    if (shared_.Now() >= end) {
      throw Error(ErrorCode::kRefused,
                  shared_.pool_file +
                      " is mounted writable already; unmount that, or show it in a "
                      "second place with `mount --bind`");
    }
    lane->context.Sleep(std::chrono::milliseconds(20));
  }
}

void Mount::SetMode(VolumeMode mode) {
  if (mode != VolumeMode::kReadOnly) TakeMountLock();
  {
    const Lock editing(shared_.edit_mutex);
    const Lock lock(shared_.mutex);
    shared_.mode = mode;
    shared_.host.WakeUpkeep();
    shared_.host.NoteProgress();
  }
  if (mode != VolumeMode::kReadOnly) return;
  AwaitCommit();
  shared_.mount_lock.Release();
}

void Mount::AwaitCommit() {
  Lock lock(shared_.mutex);
  const uint64_t changes = shared_.changes;
  if (changes > shared_.sealed_changes) {
    if (shared_.syncs++ == 0) shared_.first_sync = shared_.Now();
    shared_.host.WakeUpkeep();
  }
  while (shared_.committed_changes < changes) shared_.host.AwaitProgress(lock);
}

void Mount::ThrowIfAnyCommitFailed() {
  Lock lock(shared_.mutex);
  if (shared_.failure) throw FileError(EIO, *shared_.failure);
  if (!shared_.reduced_protection) return;
  lock.unlock();
  Refresh();
  lock.lock();
  if (!shared_.reduced_protection) return;
  const bool is_still_so = shared_.mode == VolumeMode::kWritable && shared_.Obstacle(true);
  if (!std::exchange(shared_.reduced_protection_was_told, true) || is_still_so) {
    throw FileError(EIO, *shared_.reduced_protection);
  }
  shared_.reduced_protection.reset();
}

void Mount::ThrowIfFileCommitFailed(Handle& handle) {
  ThrowIfLost(handle);
  const Lock lock(shared_.mutex);
  const uint64_t commits = shared_.open_files.at(handle.node()).reduced_commits;
  if (std::exchange(handle.seen_reduced_commits, commits) == commits) return;
  shared_.reduced_protection_was_told = true;
  throw FileError(EIO,
                  shared_.reduced_protection.value_or("changes were saved with less protection"));
}

}  // namespace weft::live
