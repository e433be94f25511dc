#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "catalog/snapshot_table.h"
#include "weft/volume_types.h"

namespace weft::live {

// The directory that lists the snapshots. No number has the top bit, which SQLite refuses.
inline constexpr NodeId kSnapshotsNode = uint64_t{1} << 62;

// An inode in one tree.
struct Address {
  uint64_t snapshot = 0;  // Its generation; 0 for the present tree.
  catalog::InodeId inode{};
};

// Gives the inodes of the present tree and of all snapshots one set of numbers, with no memory for
// each. Within a mount, a number never comes to mean another inode. Any thread may read a copy.
class NodeNumbers {
 public:
  // With a snapshot's generation, that tree has the plain numbers, and there is no other.
  explicit NodeNumbers(uint64_t top = 0) : top_(top) {}

  uint64_t top() const { return top_; }

  // Throws EOVERFLOW if there is no number for it.
  NodeId Of(Address address, const catalog::SnapshotTable& snapshots) const;

  // Nothing for a number that is retired, or stands for nothing.
  std::optional<Address> Resolve(NodeId node, const catalog::SnapshotTable& snapshots) const;

  // The inodes [first, end) were never committed, so another writer may make others with their
  // numbers. Those get new ones. It is called once at most.
  void Retire(uint64_t first, uint64_t end);

  // Every inode but the root may now be another. They all get new numbers.
  void RenumberAll() { ++era_; }

 private:
  // The bits that stand for each snapshot. They are only ever added to.
  struct Tags {
    std::mutex mutex;
    std::map<uint64_t, uint64_t> by_generation;
    std::map<uint64_t, uint64_t> generations;
  };

  std::optional<uint64_t> Find(const std::map<uint64_t, uint64_t>& map, uint64_t key,
                               const catalog::SnapshotTable& snapshots) const;
  bool IsRetired(uint64_t inode) const { return inode >= retired_first_ && inode < retired_end_; }

  std::shared_ptr<Tags> tags_ = std::make_shared<Tags>();
  uint64_t top_;
  uint64_t era_ = 0;
  uint64_t retired_first_ = 0;
  uint64_t retired_end_ = 0;
};

}  // namespace weft::live
