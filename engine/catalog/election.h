// Which generation wins, and who may write the next. No I/O.
//
// A commit leaves its root under a pending name on a majority of the disks before any disk gives it
// its final name, and it is acknowledged once a majority has. So a writer who sees a majority sees
// a trace of every commit that may be final anywhere, and numbers its own above them all. Hence:
//  - the highest final root is the winner, and descends from every acknowledged commit;
//  - any other final root is an ancestor of the winner, or is named by it as abandoned;
//  - one that is neither came from outside these rules, and is a fork.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "catalog/root.h"

namespace weft::catalog {

// The names of the roots on one disk, each list in ascending order.
struct History {
  std::vector<CommitRef> roots;
  std::vector<CommitRef> pending;
};

enum class Standing : uint8_t {
  kCurrent,
  kBehind,
  kBlank,     // It has no root, so it proves nothing about what was committed.
  kAhead,     // It has a higher root, which cannot be read.
  kForked,    // It has another history.
  kUntraced,  // Its root is too old to place: it is an old copy, or else forked long ago.
};

// Every final root, highest first. The first that can be read is the winner.
std::vector<CommitRef> Candidates(std::span<const History> disks);

Standing Judge(const Root& winner, DiskId disk, const History& history);

constexpr bool IsMajority(size_t count, size_t members) { return count > members / 2; }

// Whether these standings, one for each member that is present, prove that nothing later than the
// winner was acknowledged.
bool IsQuorum(std::span<const Standing> present, size_t members);

// Turns a copy of the winner into its successor.
void Succeed(Root& root, std::span<const History> disks, uint64_t commit_id);

}  // namespace weft::catalog
