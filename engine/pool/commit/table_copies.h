#pragma once

#include <map>
#include <set>
#include <vector>

#include "catalog/replica_writer.h"
#include "pool/state/open_pool.h"

namespace weft::pool {

// Which disks lack tables. A disk gets a root only together with all the tables that it needs, so
// the directory of one that is current is not listed: with snapshots it holds thousands.
class TableCopies {
 public:
  void Trust(const Disk& disk) { complete_.insert(disk.label->disk); }

  // Has the next commit list the tables of every disk.
  void DistrustAll() { complete_.clear(); }

  // Has the next commit write one table of a disk anew, or all of them.
  void Rewrite(const Disk& disk, catalog::TableId table);
  void RewriteAll(const Disk& disk);

  // Copies the older tables that `next` needs to those of `targets` that lack them.
  // Those that are `written` in this commit are left out. It notes in `next` which have a lost
  // page.
  void Complete(OpenPool& pool, catalog::Root& next, const std::set<catalog::TableId>& written,
                const std::vector<Disk*>& targets, catalog::ReplicaWriter& replicas);

  // After the commit.
  void Record(const std::deque<Disk>& disks);

 private:
  std::set<catalog::TableId> SoundTables(io::FileSystem& files, const Disk& disk);

  std::set<catalog::DiskId> complete_;
  std::set<catalog::DiskId> all_bad_;
  std::map<catalog::DiskId, std::set<catalog::TableId>> bad_;
};

}  // namespace weft::pool
