#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "pool/commit/packer.h"
#include "volume/file_tree.h"

namespace weft::volume {

inline constexpr std::string_view kWhyReplicaRefuses =
    "is a replica, whose files only `weft replicate` changes; `weft replicate --promote` makes it "
    "an ordinary pool";

// Throws kRefused.
void RefuseIfReplica(pool::OpenPool& pool);

// The turns and commits of a command that changes files. It belongs to one thread at a time. After
// any exception but a FileError, it may only be destroyed, which drops what is not committed.
class TreeWriter {
 public:
  explicit TreeWriter(pool::PoolWriter& writer, const pool::PackOptions& packing = {});
  TreeWriter(const TreeWriter&) = delete;

  pool::PoolWriter& writer() { return writer_; }

  // With the uncommitted changes. The reference lasts until the next commit.
  catalog::Tree& tree() { return writer_.tree(); }

  // Takes the turn if the writer lacks it, and prepares the writer.
  FileTree& Edit();

  // Its bytes must be given to a file before the next commit. It lasts until the turn ends.
  pool::Packer& packer();

  bool dirty() const { return files_.edits().any; }

  // Orphans with a key whose owners have ended.
  std::vector<catalog::Orphan> Resumable();

  // Comes between operations. It erases a little of what has been removed, commits if much is
  // waiting, and hands the turn over if it is time to. Returns whether another writer may have
  // changed the tree.
  bool Checkpoint();

  // Whether Checkpoint would commit.
  bool CheckpointIsDue();

  void Commit();

  // Commits if anything has changed, and lets the turn go.
  void EndTurn();

  // Erases all that has been removed, in steps, and commits: also with nothing changed, so that
  // what the caller has seen is on a majority of the disks.
  void Finish();

  // Erases what ended commands left, also that which could be resumed, and commits.
  void DropAbandoned();

  // How many more disks the worst segment that this has written can lose, if it has written any.
  std::optional<uint32_t> tolerates() const { return tolerates_; }
  const pool::Reaper& reaper() const { return reaper_; }

 private:
  bool CommitIsDue();

  pool::PoolWriter& writer_;
  pool::PackOptions packing_;
  std::optional<pool::Packer> packer_;
  pool::Reaper reaper_;
  FileTree files_;
  bool hid_snapshots_;  // From the start.
  std::optional<uint32_t> tolerates_;
  bool prepared_ = false;
  bool made_orphans_ = false;
};

}  // namespace weft::volume
