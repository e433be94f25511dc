// Commits and turns.
#include "volume/volume.h"

#include <algorithm>

namespace weft::volume {

Volume::Volume(pool::PoolWriter& writer, const VolumeOptions& options)
    : writer_(writer), options_(options) {}

catalog::TreeEditor& Volume::Edit() {
  if (!writer_.has_turn()) {
    prepared_ = false;
    writer_.BeginTurn();
  }
  if (!prepared_) writer_.Prepare();
  prepared_ = true;
  return writer_.catalog().editor();
}

pool::Packer& Volume::packer() {
  if (packer_) return *packer_;
  if (!writer_.has_turn()) Edit();
  packer_.emplace(writer_, options_.packing);  // It checks the disks before anything is written.
  prepared_ = true;
  return *packer_;
}

bool Volume::CommitIsDue() {
  return packer_ ? packer_->CommitIsDue()
                 : writer_.catalog().change_bytes() >= writer_.context().limits().change_bytes;
}

bool Volume::StepIsDue() { return writer_.has_turn() && (CommitIsDue() || writer_.ShouldYield()); }

bool Volume::Reap() {
  if (reaper_.done()) return false;
  Edit();
  reaper_.Step();
  dirty_ = true;
  return true;
}

bool Volume::Step() {
  if (!writer_.has_turn()) return false;
  Reap();
  if (CommitIsDue()) Commit();
  if (!writer_.ShouldYield()) return false;
  EndTurn();
  Edit();
  return true;
}

std::vector<segment::SegmentId> Volume::Commit() {
  Edit();
  if (grown_ && !options_.checks_room) pool::SpaceMap(writer_).RequireRoomForChanges();
  reaper_.Step();
  // Every commit erases a little of what dead commands left, and none waits for all of it.
  pool::Reaper abandoned(writer_);
  // A removed directory may have a held file below it.
  abandoned.AddAbandoned({.directories = held_.empty()});
  abandoned.Step();
  if (made_orphans_ && writer_.root().orphans != 0) {
    writer_.job().AnnounceEverywhere(writer_.survey());
  }
  std::vector<segment::SegmentId> changed = packer_ ? packer_->Commit() : writer_.Commit();
  if (packer_) tolerates_ = std::min(tolerates_.value_or(UINT32_MAX), packer_->tolerates());
  dirty_ = grown_ = false;
  return changed;
}

void Volume::EndTurn() {
  if (!writer_.has_turn()) return;
  if (dirty_ || (packer_ && packer_->has_uncommitted())) Commit();
  packer_.reset();
  prepared_ = false;
  writer_.EndTurn();
}

void Volume::Finish() {
  for (Edit(); !reaper_.done(); Step()) writer_.context().CheckCancelled();
  Commit();
  writer_.Finish();
}

void Volume::DropAbandoned() {
  Commit();
  packer_.reset();
  pool::ReapAbandoned(writer_);
  Commit();
}

void Volume::Abandon() {
  packer_.reset();
  reaper_.Forget();
  unlinked_.clear();
  prepared_ = dirty_ = grown_ = false;
  writer_.AbandonTurn();
}

}  // namespace weft::volume
