#pragma once

#include <set>
#include <vector>

#include "pool/repair/by_segment.h"
#include "pool/repair/repairer.h"

namespace weft::pool {

// Gives the disks whose files are not to be believed for being there: these, and those that have
// lost their labels. They get the catalog anew.
std::set<DiskNumber> RenewSuspects(PoolWriter& writer, const std::set<const Disk*>& named = {});

// Writes the shards that writable disks should have, and lack.
class Rebuilder {
 public:
  Rebuilder(Repairer& repairer, std::set<DiskNumber> suspects)
      : repairer_(repairer), writer_(repairer.writer()), suspects_(std::move(suspects)) {}

  // What a listing of the disks shows. The segments with the least protection left come first, and
  // those with too few shards last: they are read only to learn what is lost.
  void RepairListed();

  // What it takes a look at each file to see: one that is cut short, say.
  void RepairUnlisted();

 private:
  bool IsSuspect(const SegmentRecord& record);
  void Run(const Agenda& agenda);

  Repairer& repairer_;
  PoolWriter& writer_;
  std::set<DiskNumber> suspects_;
  SegmentSet visited_;
};

}  // namespace weft::pool
