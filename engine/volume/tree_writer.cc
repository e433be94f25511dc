#include "volume/tree_writer.h"

#include <fmt/format.h>

#include <algorithm>

#include "catalog/name.h"

namespace weft::volume {
namespace {

bool HidesSnapshots(catalog::Tree& tree) {
  return tree.LookUp(catalog::kRootInode, catalog::kSnapshotDirectory).has_value();
}

}  // namespace

void RefuseIfReplica(pool::OpenPool& pool) {
  if (!pool.root().is_replica()) return;
  throw Error(ErrorCode::kRefused,
              fmt::format("{} {}", pool.survey().file.path, kWhyReplicaRefuses));
}

TreeWriter::TreeWriter(pool::PoolWriter& writer, const pool::PackOptions& packing)
    : writer_(writer),
      packing_(packing),
      files_(writer, reaper_, {.job = writer.job().id()}),
      hid_snapshots_(HidesSnapshots(writer.tree())) {
  RefuseIfReplica(writer);
}

FileTree& TreeWriter::Edit() {
  if (!writer_.has_turn()) {
    prepared_ = false;
    writer_.BeginTurn();
  }
  RefuseIfReplica(writer_);
  if (!prepared_) writer_.Prepare();
  prepared_ = true;
  return files_;
}

pool::Packer& TreeWriter::packer() {
  if (packer_) return *packer_;
  if (!writer_.has_turn()) Edit();
  RefuseIfReplica(writer_);
  packer_.emplace(writer_, packing_);  // It checks the disks before anything is written.
  prepared_ = true;
  return *packer_;
}

std::vector<catalog::Orphan> TreeWriter::Resumable() {
  Edit();
  std::vector<catalog::Orphan> orphans;
  if (writer_.root().orphans == 0) return orphans;
  writer_.catalog().editor().tree().ForEachOrphan([&](const catalog::Orphan& orphan) {
    if (!orphan.resume_key.empty() && orphan.owner != writer_.job().id() &&
        !pool::IsAlive(writer_.files(), writer_.survey(), orphan.owner)) {
      orphans.push_back(orphan);
    }
    return true;
  });
  return orphans;
}

bool TreeWriter::CommitIsDue() {
  return packer_ ? packer_->CommitIsDue() : writer_.HasManyChanges();
}

bool TreeWriter::CheckpointIsDue() {
  return writer_.has_turn() && (CommitIsDue() || writer_.ShouldYield());
}

bool TreeWriter::Checkpoint() {
  if (!writer_.has_turn()) return false;
  if (!reaper_.done()) Edit().Reap();
  if (CommitIsDue()) Commit();
  if (!writer_.ShouldYield()) return false;
  EndTurn();
  Edit();
  return true;
}

void TreeWriter::Commit() {
  if (Edit().edits().grown) pool::SpaceMap(writer_).RequireRoomForChanges();
  files_.Reap();
  // Every commit erases a little of what dead commands left, and none waits for all of it.
  pool::Reaper abandoned;
  abandoned.AddAbandoned(writer_, {});
  abandoned.Step(writer_);
  made_orphans_ = made_orphans_ || files_.edits().orphans;
  if (made_orphans_ && writer_.root().orphans != 0) {
    writer_.job().AnnounceEverywhere(writer_.survey());
  }
  packer_ ? packer_->Commit() : writer_.Commit();
  if (packer_) tolerates_ = std::min(tolerates_.value_or(UINT32_MAX), packer_->tolerates());
  files_.ForgetEdits();
}

void TreeWriter::EndTurn() {
  if (!writer_.has_turn()) return;
  if (dirty() || (packer_ && packer_->has_uncommitted())) Commit();
  packer_.reset();
  prepared_ = false;
  writer_.EndTurn();
}

void TreeWriter::Finish() {
  for (Edit(); !reaper_.done(); Checkpoint()) writer_.context().CheckCancelled();
  Commit();
  writer_.Finish();
  if (!hid_snapshots_ && HidesSnapshots(writer_.tree())) {
    writer_.context().Warn(
        "the stored name .snapshots hides the snapshots in a mount; `weft mv` can rename it");
  }
}

void TreeWriter::DropAbandoned() {
  Commit();
  packer_.reset();
  pool::ReapAbandoned(writer_);
  Commit();
}

}  // namespace weft::volume
