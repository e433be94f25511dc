#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "weft/control.h"
#include "weft/error.h"
#include "weft/export.h"
#include "weft/options.h"
#include "weft/replication.h"
#include "weft/reports.h"
#include "weft/snapshot.h"
#include "weft/watch.h"

namespace weft {

// A pool, named by its pool file. Each call looks at the disks anew and holds nothing afterwards,
// so threads and processes may share a pool: writers take turns, and readers run beside them.
//
// What a call reports as stored or removed is durable when it returns. A call that cannot finish
// throws Error, and each file is then its old or its new version. Unreadable data does not throw:
// the call goes on, and names it in the report's `losses`.
class WEFT_API Pool {
 public:
  // Throws if the pool file cannot be read.
  explicit Pool(std::string pool_file, Control control = {});

  // Labels empty directories, creating them if their parents exist, and writes the pool file.
  static Pool Create(const std::string& pool_file, const std::vector<std::string>& disks,
                     const CreateOptions& options = {}, const Control& control = {});

  // Writes a new pool file from the disks alone, and writes nothing to them. It replaces only a
  // file of the same pool, and only if no disk that is found through that is left out.
  static Pool Assemble(const std::string& pool_file, const std::vector<std::string>& disks,
                       const Control& control = {});

  const std::string& pool_file() const { return pool_file_; }

  // Stores a file or a tree, with its hard links, holes, extended attributes and special files.
  // Without a name, it takes the last part of `source`.
  TransferReport Put(const std::string& source, const std::optional<std::string>& name = {},
                     const PutOptions& options = {}) const;

  // The source may block for any time: other writers have their turns meanwhile.
  TransferReport PutStream(const ByteSource& source, std::string_view name,
                           const PutOptions& options = {}) const;

  // Stores what `/bin/sh -c command` writes to stdout. Throws kIo, and stores nothing, unless it
  // exits with 0.
  TransferReport PutCommand(const std::string& command, std::string_view name,
                            const PutOptions& options = {}) const;

  // Writes a file or a tree as exactly `destination`; without one, as the last part of `name`.
  TransferReport Get(std::string_view name, const std::optional<std::string>& destination = {},
                     const GetOptions& options = {}) const;

  // Without `salvage`, stops before the first unreadable byte.
  TransferReport GetStream(std::string_view name, const ByteSink& sink,
                           const GetOptions& options = {}) const;

  // The present tree, or that of a named snapshot.
  Snapshot Open() const;
  Snapshot Open(std::string_view snapshot) const;

  // Removes nothing unless every name exists. Directories that are not empty need `recursive`.
  TransferReport Remove(const std::vector<std::string>& names, bool recursive = false) const;

  // A snapshot keeps the whole tree as it is now, and copies nothing. Its data is as protected as
  // any other, and keeps its space until the snapshot is deleted.
  SnapshotInfo CreateSnapshot(const SnapshotOptions& options = {}) const;

  // Oldest first.
  std::vector<SnapshotInfo> ListSnapshots() const;

  // Deletes none unless all exist. Returns the bytes that were freed over all disks. One that
  // replication needs is refused, unless `force` is given.
  uint64_t DeleteSnapshots(const std::vector<std::string>& names) const;
  uint64_t DeleteSnapshots(const std::vector<std::string>& names, bool force) const;

  // Applies the rules of retention, of which there must be one, and makes no snapshot. Gives the
  // names of those that it has deleted.
  std::vector<std::string> PruneSnapshots(const SnapshotOptions& rules) const;

  // What has changed from one snapshot to another, or with no second name to the present tree. A
  // directory comes before what is in it. It stops once `visit` returns false.
  void Diff(std::string_view old_snapshot, std::string_view new_snapshot,
            const std::function<bool(const Change&)>& visit) const;

  // Sends the snapshots that the replica lacks, oldest first. The first run needs an empty pool. A
  // run that was cut goes on from there. It keeps to Control::limit_bytes_per_second, and throws
  // kDataLoss at bytes that it cannot read.
  ReplicationReport Replicate(const std::string& replica_file,
                              const ReplicateOptions& options = {}) const;

  // The far side of that, which talks through two descriptors and leaves them open.
  void Receive(int input, int output) const;

  // Makes a replica an ordinary pool, whose files are those of its newest snapshot.
  void Promote() const;

  // Makes a name, or by default everything, what it was in the snapshot. What has been added below
  // it since is removed. No data is copied. If it is interrupted, call it again.
  TransferReport RestoreSnapshot(std::string_view snapshot, std::string_view name = {}) const;

  // Renames a file or a tree atomically, at a cost that does not depend on its size. It makes the
  // directories above `new_name`. With `replace`, a file there gives way to a file, and an empty
  // directory to a directory.
  void Move(std::string_view old_name, std::string_view new_name, bool replace = true) const;

  // Makes a copy of a file or a tree that shares its stored bytes, until either is changed. The
  // copy appears at once, when it is complete. `new_name` is as for Move.
  TransferReport Clone(std::string_view old_name, std::string_view new_name,
                       const CloneOptions& options = {}) const;

  // Reads no data and writes nothing.
  PoolStatus Status() const;

  // Makes the assignments, each "KEY=VALUE", all or none. Gives the settings that are then in
  // effect.
  Settings Set(const std::vector<std::string>& assignments = {}) const;

  // The key slots of an encrypted pool, of which any opens it. The first needs no key, and the
  // others give the number of their slot. A change replaces the slot that Control::key opens, and
  // that is the one to be removed if none is named. The last cannot be removed.
  std::vector<KeySlotInfo> ListKeys() const;
  int AddKey(const Key& new_key) const;
  int ChangeKey(const Key& new_key) const;
  int RemoveKey(std::optional<int> slot = {}) const;

  // Writes nothing. Throws what the restripe would throw at once, but for a lack of room.
  RestripePlan PlanRestripe(const RestripeOptions& options = {}) const;

  // Checks the pool at intervals, tells of what happens to it, heals it, and brings disks that
  // return up to date. It goes on, whatever happens to the disks, until Control::cancelled.
  void Watch(const WatchOptions& options = {}) const;

  // Each of these can be stopped at any moment and called again, and lets other writers in as it
  // goes. A scrub continues an unfinished pass.
  MaintenanceReport Scrub(bool dry_run = false) const;
  MaintenanceReport Scrub(const ScrubOptions& options) const;
  MaintenanceReport Rebuild(const std::vector<Replacement>& replacements = {}) const;

  // A rebuild that also reconstructs the shards of absent disks into the free space of the others.
  // Throws kUnavailable without a majority of the disks, or if more than m are absent.
  MaintenanceReport Heal() const;

  MaintenanceReport AddDisks(const std::vector<std::string>& disks) const;
  MaintenanceReport RemoveDisk(const std::string& disk) const;
  MaintenanceReport Restripe(const RestripeOptions& options = {}) const;
  MaintenanceReport Compact() const;
  MaintenanceReport Compact(const CompactOptions& options) const;

 private:
  std::string pool_file_;
  Control control_;
};

}  // namespace weft
