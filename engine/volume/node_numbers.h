#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "catalog/keys.h"
#include "weft/volume_types.h"

namespace weft::volume {

// The directory that lists the snapshots.
inline constexpr NodeId kSnapshotsNode = uint64_t{1} << 63;

// An inode in one tree.
struct Address {
  uint64_t snapshot = 0;  // Its generation; 0 for the present tree.
  catalog::InodeId inode{};

  bool operator==(const Address&) const = default;
};

// Gives the inodes of the present tree and of all snapshots one set of numbers, with no memory for
// each. A number never comes to mean another inode.
class NodeNumbers {
 public:
  // Throws EOVERFLOW if there is no number for it.
  NodeId Of(Address address);

  // Nothing for a number that is retired, or was never given.
  std::optional<Address> Resolve(NodeId node) const;

  // The inodes [first, end) were never committed, so another writer may make others with their
  // numbers. Those get new ones. It is called once at most.
  void Retire(uint64_t first, uint64_t end);

  // Every inode but the root may now be another. They all get new numbers.
  void RenumberAll() { ++era_; }

 private:
  bool IsRetired(uint64_t inode) const { return inode >= retired_first_ && inode < retired_end_; }

  std::map<uint64_t, uint64_t> snapshots_;  // Generations, by the bits that stand for them.
  uint64_t era_ = 0;
  uint64_t retired_first_ = 0;
  uint64_t retired_end_ = 0;
};

}  // namespace weft::volume
