#include "catalog/usage.h"

#include <algorithm>

namespace weft::catalog {
namespace {

// Takes as much of `bytes` from `from` as that has, and gives the rest.
uint64_t TakeFrom(uint64_t& from, uint64_t bytes) {
  const uint64_t taken = std::min(from, bytes);
  from -= taken;
  return bytes - taken;
}

}  // namespace

UsageChange& UsageChange::operator+=(const UsageChange& other) {
  added_bytes += other.added_bytes;
  cloned_bytes += other.cloned_bytes;
  removed_bytes += other.removed_bytes;
  lost_a_holder = lost_a_holder || other.lost_a_holder;
  return *this;
}

// Once a segment is committed, its bytes only leave the tree, unless a snapshot gives them back. So
// what leaves is in the newest snapshot, if that is younger than the segment.
Usage Apply(Usage usage, const UsageChange& change, uint64_t generation, bool may_be_held) {
  usage.live_bytes += change.added_bytes - change.removed_bytes;
  usage.repeated_bytes += change.cloned_bytes;
  if (usage.born <= generation && change.added_bytes > change.cloned_bytes) {
    usage.repeated_bytes += TakeFrom(usage.held_bytes, change.added_bytes - change.cloned_bytes);
    usage.doubtful = true;
  }
  if (change.removed_bytes != 0) {
    usage.doubtful = usage.doubtful || usage.repeated_bytes != 0;
    usage.held_bytes += TakeFrom(usage.repeated_bytes, change.removed_bytes);
  }
  if (!may_be_held) usage.held_bytes = 0;
  usage.doubtful = usage.doubtful || (change.lost_a_holder && usage.held_bytes != 0);
  usage.repeated_bytes = std::min(usage.repeated_bytes, usage.live_bytes);
  if (usage.live_bytes != 0) {
    usage.died = 0;
  } else if (usage.died == 0) {
    usage.died = generation + 1;
  }
  return usage;
}

Footprint Footprint::Of(const Usage& usage, uint64_t stored_bytes) {
  const uint64_t tree_bytes = std::min(usage.live_bytes - usage.repeated_bytes, stored_bytes);
  return {tree_bytes, std::min(usage.held_bytes, stored_bytes - tree_bytes),
          usage.doubtful ? 1U : 0U};
}

Footprint& Footprint::operator+=(const Footprint& other) {
  tree_bytes += other.tree_bytes;
  held_bytes += other.held_bytes;
  doubts += other.doubts;
  return *this;
}

Footprint& Footprint::operator-=(const Footprint& other) {
  TakeFrom(tree_bytes, other.tree_bytes);
  TakeFrom(held_bytes, other.held_bytes);
  TakeFrom(doubts, other.doubts);
  return *this;
}

}  // namespace weft::catalog
