#pragma once

#include <map>
#include <optional>
#include <vector>

#include "pool/commit/table_copies.h"
#include "pool/state/log_reader.h"
#include "pool/state/open_pool.h"
#include "weft/error.h"

namespace weft::pool {

// One writer's time as the only one. Its end removes the shard files that no commit has come to
// refer to, and then lets the locks go. It never waits for another writer, and never commits.
class Turn {
 public:
  // `pool` has been surveyed under these locks.
  Turn(OpenPool& pool, std::vector<io::FileRef> locks);
  Turn(const Turn&) = delete;
  ~Turn() { RemoveUnreferenced(); }

  void RemoveUnreferenced();

  void AddLock(io::FileRef lock) { locks_.push_back(std::move(lock)); }

  // Looks at the gates, at most every few milliseconds.
  bool OthersWait();
  bool others_waited() const { return others_wait_; }
  bool HasHadItsShare() const;

  // The disks whose paths no longer lead to the directories that they first led to in this turn.
  std::vector<Disk*> FindMovedDisks();

  bool has_quorum = false;   // It began with a majority, or has committed on one since.
  bool marked = false;       // The disks say that there may be leftovers.
  bool interrupted = false;  // An earlier run did not finish, and nothing is committed since.
  std::vector<catalog::Member> voters;  // As of the last commit.
  std::vector<ShardKey> unreferenced;
  TableCopies copies;
  std::shared_ptr<const FoundLog> unreplayed_log;  // Another writer left it open.
  std::optional<Error> replay_failure;             // It has met a lost page.
  std::optional<FoundLog> carried_log;             // The same, and this writer has no key.
  bool owns_log = false;

 private:
  OpenPool& pool_;
  std::vector<io::FileRef> locks_;
  io::Duration started_;
  io::Duration next_probe_{};
  bool others_wait_ = false;
  std::map<catalog::DiskId, io::Identity> directories_;
};

// Whether a run that did not finish may have left files on it.
bool HasLeftovers(const Disk& disk);

}  // namespace weft::pool
