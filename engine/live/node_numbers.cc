#include "live/node_numbers.h"

#include <cerrno>
#include <vector>

#include "weft/error.h"

namespace weft::live {
namespace {

// A node in a snapshot is kSnapshotsNode, 22 bits for the snapshot, and 40 for the inode.
constexpr int kInodeBits = 40;
constexpr uint64_t kInodes = uint64_t{1} << kInodeBits;
constexpr uint64_t kSnapshotTags = kSnapshotsNode >> kInodeBits;

// In the present tree, the next bit is for a retired number. After RenumberAll, the 21 below it
// hold the era.
constexpr NodeId kRenumbered = kSnapshotsNode / 2;
constexpr uint64_t kEras = kRenumbered >> kInodeBits;

}  // namespace

// A tag is the low bits of the generation, so every mount gives the same. Of two snapshots that
// would share one, the younger takes the next that is free.
std::optional<uint64_t> NodeNumbers::Find(const std::map<uint64_t, uint64_t>& map, uint64_t key,
                                          const catalog::SnapshotTable& snapshots) const {
  std::unique_lock lock(tags_->mutex);
  if (!map.contains(key)) {
    lock.unlock();
    std::vector<uint64_t> generations;
    snapshots.ForEach([&](const catalog::SnapshotRecord& record) {
      generations.push_back(record.generation);
      return true;
    });
    lock.lock();
    for (const uint64_t generation : generations) {
      if (tags_->by_generation.contains(generation) || map.size() == kSnapshotTags) continue;
      uint64_t tag = generation % kSnapshotTags;
      while (!tags_->generations.emplace(tag, generation).second) tag = (tag + 1) % kSnapshotTags;
      tags_->by_generation[generation] = tag;
    }
  }
  const auto found = map.find(key);
  return found == map.end() ? std::nullopt : std::optional(found->second);
}

NodeId NodeNumbers::Of(Address address, const catalog::SnapshotTable& snapshots) const {
  const auto inode = static_cast<uint64_t>(address.inode);
  if (address.snapshot == top_) {
    if (address.inode == catalog::kRootInode) return kRootNode;
    if (era_ < kEras && inode < (era_ == 0 ? kRenumbered : kInodes)) {
      return (IsRetired(inode) ? kRenumbered : 0) | era_ << kInodeBits | inode;
    }
  } else if (const auto tag = Find(tags_->by_generation, address.snapshot, snapshots);
             tag && inode < kInodes) {
    return kSnapshotsNode | *tag << kInodeBits | inode;
  }
  throw FileError(EOVERFLOW, "an inode number");
}

std::optional<Address> NodeNumbers::Resolve(NodeId node,
                                            const catalog::SnapshotTable& snapshots) const {
  if (node < kSnapshotsNode) {
    uint64_t inode = node & ~kRenumbered;
    if (era_ != 0 && node != kRootNode) {
      if (inode >> kInodeBits != era_) return std::nullopt;
      inode %= kInodes;
    }
    if (inode == 0 || IsRetired(inode) != ((node & kRenumbered) != 0)) return std::nullopt;
    return Address{top_, catalog::InodeId{inode}};
  }
  if (top_ != 0 || node % kInodes == 0) return std::nullopt;
  const auto snapshot = Find(tags_->generations, (node - kSnapshotsNode) >> kInodeBits, snapshots);
  if (!snapshot) return std::nullopt;
  return Address{*snapshot, catalog::InodeId{node % kInodes}};
}

void NodeNumbers::Retire(uint64_t first, uint64_t end) {
  retired_first_ = first;
  retired_end_ = end;
}

}  // namespace weft::live
