#pragma once

#include <string_view>
#include <vector>

#include "catalog/replica_writer.h"
#include "pool/commit/pool_writer.h"

namespace weft::pool {

// The two phases of one commit. Each step calls all disks in parallel. catalog/election.h has the
// rules that the phases serve.
class Committer {
 public:
  // It goes to the disks that are writable now. `needs_majority` is false while that is waived.
  Committer(PoolWriter& writer, Turn& turn, bool needs_majority);

  // Makes the tables and a pending root durable. If it throws, the commit has not happened.
  void Offer(const CommitOptions& options);

  // Makes the root final, and moves the pool on to it. If it throws, the commit may or may not
  // hold.
  void Confirm();

 private:
  catalog::Root Successor();
  void WriteTables(const CommitOptions& options);
  void CheckAgreement(size_t required_disks, std::string_view outcome);

  PoolWriter& writer_;
  Turn& turn_;
  bool needs_majority_;
  std::vector<Disk*> targets_;
  catalog::Root next_;
  std::string root_name_;
  catalog::ReplicaWriter replicas_;
};

}  // namespace weft::pool
