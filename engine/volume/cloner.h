#ifndef WEFT_VOLUME_CLONER_H_
#define WEFT_VOLUME_CLONER_H_

#include <memory>
#include <optional>

#include "catalog/snapshot_table.h"
#include "volume/tree_writer.h"

namespace weft::volume {

// Makes inodes in the present tree that are like those of a source, and name the same stored bytes.
class Cloner {
 public:
  // With no snapshot, the source is the present tree.
  Cloner(TreeWriter& files, std::optional<catalog::SnapshotRecord> snapshot);

  catalog::Tree& source() { return tree_ ? tree_->tree() : files_.tree(); }

  // As TreeWriter::Checkpoint. Throws kNotFound if the snapshot has been deleted.
  bool Step();

  // A directory is made empty. No commit shows half of a file. What is no directory gives way.
  InodeId Copy(const Inode& old, Slot slot);

  // The same with no name: see FileTree::CreateOrphan.
  InodeId CopyUnnamed(const Inode& old);

 private:
  Inode Like(Inode old);
  void SetAttributes(InodeId id, const catalog::AttributeMap& attributes);
  void CopyInSteps(const Inode& old, InodeId id);

  TreeWriter& files_;
  std::optional<catalog::SnapshotRecord> snapshot_;
  std::unique_ptr<catalog::SnapshotTree> tree_;
  size_t step_extents_;
};

}  // namespace weft::volume

#endif  // WEFT_VOLUME_CLONER_H_
