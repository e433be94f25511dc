#include "volume/node_numbers.h"

#include <cerrno>

#include "weft/error.h"

namespace weft::volume {
namespace {

// A node in a snapshot is the top bit, 19 bits for the snapshot, and 44 for the inode.
constexpr int kInodeBits = 44;
constexpr uint64_t kSnapshotTags = uint64_t{1} << 19;

// In the present tree, the next bit is for a retired number. After RenumberAll, the 18 below it
// hold the era.
constexpr NodeId kRenumbered = uint64_t{1} << 62;
constexpr uint64_t kEras = kRenumbered >> kInodeBits;

}  // namespace

NodeId NodeNumbers::Of(Address address) {
  const auto inode = static_cast<uint64_t>(address.inode);
  if (address.snapshot == 0) {
    if (address.inode == catalog::kRootInode) return kRootNode;
    if (era_ >= kEras || inode >= (era_ == 0 ? kRenumbered : uint64_t{1} << kInodeBits)) {
      throw FileError(EOVERFLOW, "an inode number");
    }
    return (IsRetired(inode) ? kRenumbered : 0) | era_ << kInodeBits | inode;
  }
  // The tag comes from the generation, so that it is nearly always the same after a remount.
  for (uint64_t step = 0; inode >> kInodeBits == 0 && step < kSnapshotTags; ++step) {
    const uint64_t tag = (address.snapshot + step) % kSnapshotTags;
    if (snapshots_.try_emplace(tag, address.snapshot).first->second == address.snapshot) {
      return kSnapshotsNode | tag << kInodeBits | inode;
    }
  }
  throw FileError(EOVERFLOW, "an inode number");
}

std::optional<Address> NodeNumbers::Resolve(NodeId node) const {
  if ((node & kSnapshotsNode) == 0) {
    uint64_t inode = node & ~kRenumbered;
    if (era_ != 0 && node != kRootNode) {
      if (inode >> kInodeBits != era_) return std::nullopt;
      inode -= era_ << kInodeBits;
    }
    if (IsRetired(inode) != ((node & kRenumbered) != 0)) return std::nullopt;
    return Address{0, catalog::InodeId{inode}};
  }
  const auto snapshot = snapshots_.find((node >> kInodeBits) % kSnapshotTags);
  if (snapshot == snapshots_.end()) return std::nullopt;
  return Address{snapshot->second, catalog::InodeId{node % (uint64_t{1} << kInodeBits)}};
}

void NodeNumbers::Retire(uint64_t first, uint64_t end) {
  retired_first_ = first;
  retired_end_ = end;
}

}  // namespace weft::volume
