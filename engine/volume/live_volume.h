#pragma once

#include <functional>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "volume/tidier.h"
#include "volume/view.h"
#include "volume/volume.h"

namespace weft::volume {

// One opening of a file.
struct Handle {
  NodeId node = 0;
  bool writable = false;
  uint64_t seen_failures = 0;
};

// A pool that stays open to be read and written, beside other commands: the whole of weft::Volume
// but its threads. The contracts are those of weft/volume.h. It belongs to one thread at a time,
// which calls Maintain when that has asked for it.
//
// Invariants: between turns everything is committed. A change that has been accepted is committed,
// or else the volume has failed: it is then read-only for good, and says so at each Sync.
class LiveVolume {
 public:
  // `writer` does not have the turn.
  LiveVolume(pool::PoolWriter& writer, VolumeMode mode, Owner owner);

  pool::PoolWriter& writer() { return writer_; }
  View& view() { return view_; }
  VolumeSpace Space();

  // --- Changes ---

  // Every change does this first, with no pause. Throws EROFS unless changes are accepted.
  void TakeTurn(const pool::Pause& pause);

  Entry Create(NodeId directory, std::string_view name, const NewNode& wanted);
  Entry Link(NodeId node, NodeId directory, std::string_view name);
  Entry Unlink(NodeId directory, std::string_view name);
  Entry RemoveDirectory(NodeId directory, std::string_view name);
  std::optional<Entry> Rename(NodeId from_directory, std::string_view from_name,
                              NodeId to_directory, std::string_view to_name, RenameMode mode);
  Entry Change(NodeId node, const InodeChange& change);
  void SetAttribute(NodeId node, std::string_view name, std::string_view value, AttributeMode mode);
  void RemoveAttribute(NodeId node, std::string_view name);

  // --- Open files ---

  Handle Open(NodeId node, bool writable, Entry* entry = nullptr);
  void Close(const Handle& handle);
  size_t Write(const Handle& handle, uint64_t offset, std::span<const uint8_t> bytes);
  void Punch(const Handle& handle, ByteRange range);

  // Throws EIO if changes to the file were lost.
  Located Locate(const Handle& handle);

  // For a file that has just been located. ReadLane carries it out.
  std::vector<ReadPart> PlanRead(const Located& file, ByteRange range);

  // --- Commits ---

  bool dirty() const { return dirty_since_.has_value(); }
  uint64_t commits() const { return commits_; }

  // Commits, if it is dirty.
  void Commit();

  // Throw EIO if a commit has failed, or lacks protection. The second speaks only of commits with
  // changes to that file, and of lacking protection only once.
  void CheckCommits();
  void CheckCommits(Handle& handle);

  // --- Upkeep ---

  // Tells Maintain that the volume is not idle.
  void NoteUse() { last_use_ = writer_.files().Now(); }

  // Does what is due: a commit, handing over the turn, one step of tidying, or dropping the pin.
  // Gives the time until it should be called again; nothing means not before the next use. It
  // warns, and does not throw.
  std::optional<io::Duration> Maintain(const pool::Pause& pause,
                                       const Tidier::Interrupted& interrupted);

  // Commits, ends the turn, and checks the commits.
  void Finish();

 private:
  struct OpenFile {
    size_t count = 0;
    std::optional<InodeId> held;
    bool unlinked = false;
    uint64_t changed_in = 0;  // The number of the commit that has, or will have, its last change.
    uint64_t failures = 0;    // Commits of its changes that lack protection.
    bool lost = false;
  };

  // live_changes.cc
  Inode Changeable(NodeId node);
  Slot NewSlot(NodeId directory, std::string_view name);
  Slot OldSlot(NodeId directory, std::string_view name);
  std::optional<Inode> Occupant(Slot slot);
  Entry Departed(Inode inode);
  Entry Remove(NodeId directory, std::string_view name, void (Volume::*remove)(Slot));
  FileError Full();
  void RequireRoom();
  void RequireRoomForChange();
  bool MakeRoom();
  void Apply(NodeId node, const std::function<void()>& change);

  // live_volume.cc
  std::optional<std::string> Obstacle();
  void RequireWritable();
  void Guarded(const std::function<void()>& work);
  void Abandon(std::string_view cause);
  void NoteChange(NodeId node);
  void NoteCommit(const std::vector<segment::SegmentId>& changed);
  void CommitNow();
  void CommitIfDue();
  void EndTurn();
  bool EraseSome();
  bool MayTidy();
  void Tidy(TidyLevel level, const Tidier::Interrupted& interrupted);
  std::optional<io::Duration> DoWhatIsDue(const pool::Pause& pause,
                                          const Tidier::Interrupted& interrupted);

  pool::PoolWriter& writer_;
  VolumeMode mode_;
  Volume volume_;
  View view_;
  Tidier tidier_{writer_};
  std::unordered_map<NodeId, OpenFile> open_;
  std::vector<InodeId> closed_;  // Files with no name, to be released during a turn.
  std::optional<std::string> failure_;
  // Why a commit lacks protection. It lasts until a caller has been told, and the disks are back.
  std::optional<std::string> exposure_;
  bool exposure_was_told_ = false;
  bool fullness_was_told_ = false;
  std::string last_obstacle_;
  std::optional<io::Duration> dirty_since_;
  io::Duration last_change_{};
  io::Duration last_commit_{};
  io::Duration last_use_{};
  io::Duration next_chore_{};  // After one has failed.
  uint64_t commits_ = 0;
  uint64_t committed_inode_end_ = 0;
  uint64_t uncommitted_bytes_ = 0;
  uint64_t change_bytes_limit_ = 0;
};

}  // namespace weft::volume
