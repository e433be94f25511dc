#include "volume/cloner.h"

#include <fmt/format.h>

#include "volume/extent_steps.h"

namespace weft::volume {

Cloner::Cloner(TreeWriter& files, std::optional<catalog::SnapshotRecord> snapshot)
    : files_(files),
      snapshot_(std::move(snapshot)),
      step_extents_(ExtentsPerStep(files.writer().context().limits())) {
  if (snapshot_)
    tree_ = std::make_unique<catalog::SnapshotTree>(files.writer().store(), *snapshot_);
}

bool Cloner::Step() {
  files_.writer().context().CheckCancelled();
  if (!files_.Checkpoint()) return false;
  if (!snapshot_) return true;
  const auto now = files_.writer().catalog().snapshots().Find(snapshot_->name);
  if (now && now->generation == snapshot_->generation && now->runs == snapshot_->runs) return true;
  throw Error(ErrorCode::kNotFound,
              fmt::format("the snapshot {} was deleted while it was in use", snapshot_->name));
}

Inode Cloner::Like(Inode old) {
  old.ctime = files_.writer().files().WallTime();
  return old;
}

void Cloner::SetAttributes(InodeId id, const catalog::AttributeMap& attributes) {
  for (const auto& [name, value] : attributes) {
    files_.Edit().SetAttribute(id, name, value, AttributeMode::kAny);
  }
}

// No other writer gets in while a file of the present tree is read, so the copy is of one version.
void Cloner::CopyInSteps(const Inode& old, InodeId id) {
  for (uint64_t offset = 0; offset < old.size;) {
    if (offset != 0 && snapshot_) Step();
    if (offset != 0 && files_.writer().HasManyChanges()) files_.Commit();
    files_.writer().context().CheckCancelled();
    const ByteRange part = FirstStep(source(), old, {offset, old.size - offset}, step_extents_);
    files_.Edit().Clone(id, part, source().Extents(old, part), !snapshot_);
    offset = part.end();
  }
  files_.Edit().SetContentId(id, old.content_id);
}

InodeId Cloner::CopyUnnamed(const Inode& old) {
  const InodeId id = files_.Edit().CreateOrphan(Like(old)).id;
  SetAttributes(id, source().Attributes(old));
  if (old.type == EntryType::kFile) CopyInSteps(old, id);
  return id;
}

InodeId Cloner::Copy(const Inode& old, Slot slot) {
  if (FirstStep(source(), old, {0, old.size}, step_extents_).length != old.size) {
    const InodeId id = CopyUnnamed(old);
    return files_.Edit().Link(id, slot, io::Existing::kReplace).id;
  }
  const catalog::AttributeMap attributes = source().Attributes(old);
  const std::vector<FileExtent> extents = source().Extents(old);
  const InodeId id = files_.Edit().Create(slot, Like(old), extents, io::Existing::kReplace).id;
  if (!snapshot_) files_.Edit().NoteCloned(extents);
  SetAttributes(id, attributes);
  return id;
}

}  // namespace weft::volume
