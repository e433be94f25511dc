#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "pool/commit/reaper.h"
#include "weft/options.h"
#include "weft/volume_types.h"

namespace weft::volume {

using catalog::FileExtent;
using catalog::Inode;
using catalog::InodeId;

struct FileTreeOptions {
  catalog::JobId job{};  // It owns the orphans.

  // Operations set ctime, and the mtime of what they change, as POSIX says. A copy does without,
  // so that every time is the one that it sets.
  bool stamp_times = false;

  // What loses its last name becomes an orphan, until Discard.
  bool keep_removed = false;

  // False if no orphan is a directory with something in it. That saves walking up to the root.
  bool may_have_removed_trees = true;
};

// A place for a name.
struct Slot {
  InodeId directory{};
  std::string_view name;
};

// The one way to change the files of a pool, for commands and for the mount. It edits the catalog
// of `pool` in memory, checks no permissions, and knows nothing of turns or commits.
//
// An operation that throws FileError has changed nothing. After any other exception, the catalog's
// changes have to be dropped.
class FileTree {
 public:
  // What has been done since ForgetEdits.
  struct Edits {
    bool any = false;
    bool grown = false;  // Something that is no removal.
    bool orphans = false;
  };

  // `reaper` gets what is too large to erase at once.
  FileTree(pool::OpenPool& pool, pool::Reaper& reaper, const FileTreeOptions& options)
      : pool_(pool), reaper_(reaper), options_(options) {}
  FileTree(const FileTree&) = delete;

  catalog::Tree& tree() { return pool_.tree(); }
  Timestamp Now() { return pool_.files().WallTime(); }
  const Edits& edits() const { return edits_; }
  void ForgetEdits() { edits_ = {}; }

  // Throws ENOENT: another writer may have removed it.
  Inode Get(InodeId id);

  // --- Names ---

  // Takes the type, the mode, the owner, the times, the size, the target and the device of `like`.
  // A file gets these extents, and holes between them. With kReplace, a name that is no directory
  // gives way to another that is none.
  Inode Create(Slot slot, const Inode& like, std::span<const FileExtent> extents = {},
               io::Existing existing = io::Existing::kKeep);

  // An inode that has no name until Link gives it one. It goes with Discard, or after this command
  // has ended; with a `resume_key`, it is then kept for Adopt. The latest such directory can be
  // filled.
  Inode CreateOrphan(const Inode& like, std::string resume_key = {});
  void Discard(InodeId orphan);
  void Adopt(const catalog::Orphan& orphan);

  // Not for a directory, unless CreateOrphan has just made it.
  Inode Link(InodeId id, Slot slot, io::Existing existing = io::Existing::kKeep);

  // Each gives what has lost a name, with the links that it has left.
  Inode Unlink(Slot slot);
  Inode RemoveDirectory(Slot slot);
  std::optional<Inode> Rename(Slot from, Slot to, RenameMode mode);

  // Removes any name at once. What was below it goes to the reaper.
  void RemoveTree(Slot slot);

  // One step of the reaper.
  void Reap();

  // --- Content ---

  Inode Change(InodeId id, const InodeChange& change);
  void SetAttribute(InodeId id, std::string_view name, std::string_view value, AttributeMode mode);
  void RemoveAttribute(InodeId id, std::string_view name);

  // Gives the file bytes that are in a segment, or will be by the next commit.
  Inode Attach(InodeId id, std::span<const FileExtent> extents);
  void Punch(InodeId id, ByteRange range);

  // Makes the range these extents, which are another's, and holes between them. `in_tree` says that
  // the present tree has their bytes already. NoteCloned says that of extents that Create was
  // given.
  Inode Clone(InodeId id, ByteRange range, std::span<const FileExtent> extents, bool in_tree);
  void NoteCloned(std::span<const FileExtent> extents);

  // For a copy that was attached piece by piece.
  void SetContentId(InodeId id, uint64_t content_id);

 private:
  catalog::TreeEditor& editor() { return pool_.catalog().editor(); }
  Inode GetDirectory(InodeId id);
  Inode GetFile(InodeId id);
  Inode GetChild(Inode& directory, std::string_view name);
  Inode NewInode(const Inode& like);
  void MakeWay(Inode& directory, std::string_view name, EntryType type, io::Existing existing);
  void Drop(Inode& directory, std::string_view name, Inode& child);
  void MakeOrphan(InodeId id, std::string resume_key, bool reap);
  Inode Remove(Slot slot, const std::function<int(const Inode&)>& objection);
  uint64_t NewContentId();
  void PutDirectory(Inode& directory, uint32_t links_before);
  void PutChanged(Inode& inode);
  void PutWritten(Inode& file);

  pool::OpenPool& pool_;
  pool::Reaper& reaper_;
  FileTreeOptions options_;
  Edits edits_;
  std::optional<InodeId> unnamed_directory_;
  uint64_t last_content_id_ = 0;
};

// Whether this is a root directory that nothing has given an owner or a time.
inline bool IsUnowned(const Inode& inode) {
  return inode.id == catalog::kRootInode && inode.uid == 0 && inode.gid == 0 &&
         inode.ctime == Timestamp{};
}

}  // namespace weft::volume
