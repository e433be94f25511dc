#pragma once

#include <map>
#include <string>
#include <vector>

#include "catalog/replica_writer.h"
#include "pool/commit/sweep.h"
#include "pool/state/open_pool.h"
#include "segment/shard_writer.h"

namespace weft::pool {

// A survey made while holding an exclusive lock on every disk that has the pool's label.
struct LockedSurvey {
  Survey survey;
  std::vector<io::FileRef> locks;
};
LockedSurvey Lock(Context& context, const std::string& pool_file);

struct CommitOptions {
  size_t required_disks = 0;  // With fewer, it gives up while that is still possible.
  bool merge_all = false;     // Leave one table, with nothing deleted in it.
  bool sweep = true;          // False while shard files are being written.
};

// The one writer of a pool. It changes nothing on the disks before Prepare or Commit.
//
// Invariants: a final root refers only to what is durable. Nothing is removed until a commit of
// this writer has been acknowledged, but for shard files that no root has ever referred to.
class PoolWriter : public OpenPool {
 public:
  PoolWriter(Context& context, LockedSurvey locked);
  ~PoolWriter();

  // A majority of the disks has to be here. The second throws kUnavailable if not.
  bool MayWrite() const { return quorum_ || waived_; }
  void RequireQuorum();

  // The operator's word that missing disks are gone: from now on, k disks will do.
  void WaiveQuorum();

  // Comes before any change that writes shard files. Frees what an interrupted run left.
  void Prepare();

  // The file for a shard at a place that no root knows yet. It goes again unless a commit follows.
  segment::Target NewShard(const ShardKey& key);

  // Makes sure that each disk's path still leads to the directory that it first led to. A disk
  // that has left takes no more writes. If another has taken its place, this throws kUnavailable:
  // what was written since may be on the wrong disk.
  void CheckDisksStayed();

  // Stops all writing to the disk that holds this file.
  void Fail(const std::string& path, io::Status status);

  // Makes the changes durable on a majority of the disks, brings the catalog of each writable disk
  // up to date, and then removes what nothing refers to any more.
  void Commit(const CommitOptions& options = {});

  // Ends a run that went well.
  void Finish();

  // Has the next commit look at every file on the disks.
  void SweepEverything() { sweeper_.DistrustAll(); }
  const Sweeper& sweeper() const { return sweeper_; }

 private:
  void Mark();
  bool RetryFullDisks();
  void Fail(Disk& disk, const std::string& path, io::Status status);
  catalog::Root Successor(const std::vector<Disk*>& targets);
  void WriteTables(catalog::ReplicaWriter& replicas, const std::vector<Disk*>& targets,
                   catalog::Root& next, bool merge_all);
  void CheckAgreement(const catalog::ReplicaWriter& replicas, const std::vector<Disk*>& targets,
                      size_t required_disks, std::string_view outcome);

  std::vector<io::FileRef> locks_;
  std::map<catalog::DiskId, io::Identity> directories_;
  std::vector<catalog::Member> voters_;  // As of the last commit.
  Sweeper sweeper_;
  std::vector<ShardKey> unreferenced_;
  bool quorum_;
  bool waived_ = false;
  bool marked_ = false;
  bool interrupted_ =
      false;  // An earlier run did not finish, and nothing has been committed since.
};

}  // namespace weft::pool
