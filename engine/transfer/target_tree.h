// The names that a put writes to. They are held as text, so whatever other writers do between two
// turns, a file gets the name that was asked for.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>

#include "io/user_files.h"
#include "transfer/put_session.h"

namespace weft::transfer {

// All that is stored of a file but its bytes.
struct Metadata {
  Inode inode;
  io::ExtendedAttributes extended;
};

Inode NewInode(EntryType type, const io::Attributes& attributes);

// A directory in the pool, which need not exist.
struct Folder {
  std::shared_ptr<Folder> parent;  // Null for the root.
  std::string name;                // The full name.
  Metadata metadata;               // For making it.
  bool replaces = false;           // Something else of that name gives way.

  InodeId id{};  // As of that epoch.
  uint64_t epoch = 0;
  uint64_t made_in =
      0;  // During that epoch it holds only what this put has stored, each name once.
};
using FolderRef = std::shared_ptr<Folder>;

struct Target {
  FolderRef folder;  // Null for the root.
  std::string name;  // The full name.
};

// A file where a directory is, or the reverse. Its code is kRefused.
class NameConflict : public Error {
 public:
  NameConflict(std::string_view name, EntryType stored, EntryType wanted, bool mirror_helps);
};

// What changes a name makes the directories above it. It throws NameConflict if something is in the
// way, and has then replaced nothing.
class TargetTree {
 public:
  explicit TargetTree(PutSession& session) : session_(session) {}

  // Missing directories above it will have the owner of `like`. Throws if one of them is a file.
  Target Top(const std::string& name, const io::Attributes& like);

  std::optional<InodeId> Find(Folder& folder);

  // For a name that this put has not stored yet.
  std::optional<Inode> Find(const Target& target);

  // Makes the directory, or brings its metadata up to date.
  void Establish(Folder& folder);

  // With PutOptions::mirror, these replace a directory too.
  InodeId Create(const Target& target, const Metadata& metadata,
                 std::span<const FileExtent> extents = {});
  void Link(const Target& target, InodeId inode);

  // With all that is below it. A dry run only counts.
  void Remove(const Target& target, const Inode& inode);

  // These go by the mode, the owner, the mtime and the extended attributes.
  bool Differs(const Inode& stored, const Metadata& metadata);
  void Update(const Inode& stored, const Metadata& metadata);

 private:
  InodeId Make(Folder& folder);
  volume::Slot Clear(const Target& target, EntryType type);
  void AddExtended(InodeId inode, const io::ExtendedAttributes& extended);

  PutSession& session_;
};

}  // namespace weft::transfer
