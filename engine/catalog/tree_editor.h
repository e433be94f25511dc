#pragma once

#include <optional>
#include <string_view>

#include "catalog/inode_tree.h"
#include "catalog/segment_table.h"

namespace weft::catalog {

// Changes the records of the present tree. It changes the inodes that it is given in memory, and
// the caller then puts them.
//
// It keeps these true: link counts and parents match the names; an occupant record exists for just
// the extents there are; a segment's live bytes and the root's totals follow. That the names form
// a tree, and that an inode with no name is an orphan, is up to the caller.
class TreeEditor {
 public:
  TreeEditor(Stack& stack, Root& root, SegmentTable& segments)
      : stack_(stack), root_(root), segments_(segments), tree_(stack) {}

  InodeTree& tree() { return tree_; }

  // The fields of `like` that are not the editor's to keep, with a new number, no name and no data.
  Inode NewInode(const Inode& like);
  void Put(Inode& inode);

  // It has no name, data or children left. Its attributes go with it.
  void Erase(Inode& inode);

  // The name is free. `directory` is changed only for a child that is a directory.
  void Link(Inode& directory, std::string_view name, Inode& child);
  void Unlink(Inode& directory, std::string_view name, Inode& child);

  // Takes the place of whatever is in its range, and makes the file long enough.
  void SetExtent(Inode& file, FileExtent extent);

  // For an extent that has been set, whose bytes the present tree had already.
  void NoteCloned(const Extent& stored) {
    segments_.ChangeOf(stored.segment).cloned_bytes += stored.range.length;
  }

  // Makes a hole. The size stays.
  void Punch(Inode& file, ByteRange range);

  // With no value, removes it.
  void SetAttribute(Inode& inode, std::string_view name, std::optional<std::string_view> value);

  void PutOrphan(const Orphan& orphan);
  void EraseOrphan(InodeId inode);

 private:
  void CountParent(InodeId inode, InodeId parent, int change);
  void CountExtent(Inode& file, const FileExtent& extent, bool added);
  void InsertExtent(Inode& file, const FileExtent& extent);
  void RemoveExtent(Inode& file, const FileExtent& extent);
  std::optional<FileExtent> Cut(Inode& file, ByteRange range);

  Stack& stack_;
  Root& root_;
  SegmentTable& segments_;
  InodeTree tree_;
};

}  // namespace weft::catalog
