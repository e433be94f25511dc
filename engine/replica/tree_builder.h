// Applies the changes of one snapshot to a replica's present tree.
#pragma once

#include <optional>

#include "pool/commit/packer.h"
#include "pool/commit/pool_writer.h"
#include "replica/message.h"

namespace weft::replica {

// Between the two passes, the tree has inodes with no name that are no orphans. No reader sees
// them, and nothing reaps them. Each commit has the position in its root, so it can be gone on
// from.
class TreeBuilder {
 public:
  // For a change that does not fit the tree.
  struct Contradiction {
    std::string what;
  };

  // The writer has the turn, and the root says what is being received.
  explicit TreeBuilder(pool::PoolWriter& writer);

  // It takes the turn if it lacks it. After it has thrown, only the writer's AbandonTurn may
  // follow.
  void Apply(const message::SetInode& change);
  void Apply(const message::SetAttribute& change);
  void Apply(const message::Hole& change);
  void Apply(const message::Data& change);
  void Apply(const message::Clone& change);
  void Apply(const message::RemoveName& change);
  void Apply(const message::AddName& change);
  void Apply(const message::Erase& change);

  // Commits if it is time to, and lets the turn go if another writer waits.
  void Checkpoint();

  // Commits, and lets the turn go.
  void Rest();

  // Takes the turn if it lacks it. Throws kRefused if another command has changed the replica.
  void Resume();

  const catalog::Runs& base() const { return base_.runs(); }

 private:
  catalog::TreeEditor& editor() { return writer_.catalog().editor(); }
  catalog::ReplicaPosition& position() {
    return writer_.root().replication.value().progress.value().position;
  }

  catalog::Inode Get(InodeId id);
  catalog::Inode& Subject();
  catalog::Inode& SubjectFile(ByteRange range);
  void Select(InodeId id);
  void Deselect();
  void Punch(ByteRange range);
  pool::Packer& PackerWithRoom();
  void Commit();

  pool::PoolWriter& writer_;
  catalog::Stack base_;
  std::optional<catalog::Replication> left_;  // As this last saw it,
  uint64_t newest_snapshot_;                  // and this too.
  std::optional<pool::Packer> packer_;

  std::optional<InodeId> selected_;
  std::optional<catalog::Inode> subject_;  // That inode, while it may differ from its record.
  bool is_placed_ = false;                 // The packer knows of its size.

  bool is_dirty_ = false;
  io::Duration last_commit_;
  io::Duration commit_interval_;
};

}  // namespace weft::replica
