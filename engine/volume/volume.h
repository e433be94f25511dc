#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pool/commit/packer.h"
#include "pool/commit/reaper.h"
#include "weft/options.h"
#include "weft/volume_types.h"

namespace weft::volume {

using catalog::FileExtent;
using catalog::Inode;
using catalog::InodeId;
using weft::AttributeMode;
using weft::InodeChange;
using weft::RenameMode;

struct VolumeOptions {
  pool::PackOptions packing;

  // Operations set ctime, and the mtime of what they change, as POSIX says. A copy does without,
  // so that every time is the one that it sets.
  bool stamp_times = false;

  // The caller makes sure of room before each change. Else a commit refuses all but removals once
  // the catalog may grow no more.
  bool checks_room = false;
};

// A place for a name.
struct Slot {
  InodeId directory{};
  std::string_view name;
};

// Bytes of a file that are no hole: in memory, or else on the disks.
struct ReadPart {
  FileExtent extent;
  std::optional<segment::Piece> bytes;
};

// The one way to change the files of a pool. It belongs to one thread at a time, and checks no
// permissions.
//
// An operation takes the turn if the writer lacks it, and is atomic: it changes the tree in memory,
// and a commit makes all operations so far durable. The caller commits, most simply by calling
// Step between operations. An operation that throws FileError has changed nothing. After any
// other exception, only Abandon or the destructor may follow.
class Volume {
 public:
  Volume(pool::PoolWriter& writer, const VolumeOptions& options);
  Volume(const Volume&) = delete;

  pool::PoolWriter& writer() { return writer_; }

  // With the uncommitted changes. The reference lasts until the next operation.
  catalog::Tree& tree() { return writer_.tree(); }

  // Throws ENOENT: another writer may have removed it.
  Inode Get(InodeId id);

  // --- Names ---

  // Takes the type, the mode, the owner, the times, the size, the target and the device of `like`.
  // A file gets these extents, and holes between them. With kReplace, a name that is no directory
  // gives way to another that is none.
  Inode Create(Slot slot, const Inode& like, std::span<const FileExtent> extents = {},
               io::Existing existing = io::Existing::kKeep);

  // A file that has no name until Link gives it one. It goes with Discard, or after this command
  // has ended; with a `resume_key`, it is then kept for Adopt.
  Inode CreateOrphan(const Inode& like, std::string resume_key = {});
  void Discard(InodeId orphan);

  // Orphans with a key whose owners have ended, and the way to become the owner of one.
  std::vector<catalog::Orphan> Resumable();
  void Adopt(const catalog::Orphan& orphan);

  // Not for a directory.
  Inode Link(InodeId id, Slot slot, io::Existing existing = io::Existing::kKeep);
  void Unlink(Slot slot);
  void RemoveDirectory(Slot slot);

  // Removes any name at once. What was below it is erased by the following steps.
  void RemoveTree(Slot slot);
  void Rename(Slot from, Slot to, RenameMode mode);

  // While a file is held, it outlives its last name. Calls nest.
  void Hold(InodeId id) { ++held_[id]; }
  void Release(InodeId id);

  // --- Content ---

  Inode Change(InodeId id, const InodeChange& change);
  void SetAttribute(InodeId id, std::string_view name, std::string_view value, AttributeMode mode);
  void RemoveAttribute(InodeId id, std::string_view name);

  // Returns how many bytes there was room for. Throws ENOSPC if that is none.
  size_t Write(InodeId id, uint64_t offset, std::span<const uint8_t> bytes);
  void Punch(InodeId id, ByteRange range);

  // For bytes that go straight into the packer, or that the pool has already. Those of the packer
  // must be attached or given to Create before the next commit. It lasts until the turn ends.
  pool::Packer& packer();
  void Attach(InodeId id, std::span<const FileExtent> extents);

  // In order. What has left memory and is not yet readable on the disks is flushed first.
  std::vector<ReadPart> PlanRead(const Inode& file, ByteRange range);

  // --- Commits and turns ---

  // Takes the turn and prepares the writer, as every operation does.
  catalog::TreeEditor& Edit();

  bool dirty() const { return dirty_; }

  // Erases a little of what has been removed. Returns false if nothing was left.
  bool Reap();

  // Whether Step would commit: much is waiting, or it is another writer's turn.
  bool StepIsDue();

  // Commits, and hands the turn over, if it is time to. Returns whether another writer may have
  // changed the tree.
  bool Step();

  // Gives the segments that are new, or whose live bytes changed.
  std::vector<segment::SegmentId> Commit();

  // Commits if anything has changed, and lets the turn go.
  void EndTurn();

  // Erases all that has been removed, in steps, and commits: also with nothing changed, so that
  // what the caller has seen is on a majority of the disks.
  void Finish();

  // Erases what ended commands left, also that which could be resumed, and commits.
  void DropAbandoned();

  // Drops all that is not committed, and the turn.
  void Abandon();
  void DropPacker() { packer_.reset(); }

  // How many more disks the worst segment that this has written can lose, if it has written any.
  std::optional<uint32_t> tolerates() const { return tolerates_; }
  const pool::Reaper& reaper() const { return reaper_; }

 private:
  Inode GetDirectory(InodeId id);
  Inode GetFile(InodeId id);
  Inode GetChild(Inode& directory, std::string_view name);
  Inode NewInode(const Inode& like);
  void MakeWay(Inode& directory, std::string_view name, EntryType type, io::Existing existing);
  void Drop(Inode& directory, std::string_view name, Inode& child);
  void MakeOrphan(InodeId id, std::string resume_key, bool reap);
  void Remove(Slot slot, const std::function<int(const Inode&)>& objection);
  uint64_t NewContentId();
  void PutDirectory(Inode& directory, uint32_t links_before);
  void PutChanged(Inode& inode);
  void PutWritten(Inode& file);
  bool CommitIsDue();

  pool::PoolWriter& writer_;
  VolumeOptions options_;
  std::optional<pool::Packer> packer_;
  pool::Reaper reaper_{writer_};
  std::map<InodeId, size_t> held_;
  std::set<InodeId> unlinked_;  // Those of them that have lost their last name.
  uint64_t last_content_id_ = 0;
  std::optional<uint32_t> tolerates_;
  bool prepared_ = false;
  bool dirty_ = false;
  bool grown_ = false;  // Something uncommitted is no removal.
  bool made_orphans_ = false;
};

}  // namespace weft::volume
