#include "catalog/election.h"

#include <algorithm>
#include <functional>

namespace weft::catalog {
namespace {

// How many ancestors, and how many abandoned commits, a root names.
constexpr size_t kRemembered = 64;

bool Has(const std::vector<CommitRef>& commits, CommitRef commit) {
  return std::ranges::find(commits, commit) != commits.end();
}

void SortNewestFirst(std::vector<CommitRef>& commits) {
  std::ranges::sort(commits, std::greater<>());
  commits.erase(std::unique(commits.begin(), commits.end()), commits.end());
}

}  // namespace

std::vector<CommitRef> Candidates(std::span<const History> disks) {
  std::vector<CommitRef> commits;
  for (const History& disk : disks)
    commits.insert(commits.end(), disk.roots.begin(), disk.roots.end());
  SortNewestFirst(commits);
  return commits;
}

Standing Judge(const Root& winner, DiskId disk, const History& history) {
  if (history.roots.empty()) {
    return Has(history.pending, winner.commit) ? Standing::kBehind : Standing::kBlank;
  }
  const CommitRef head = history.roots.back();
  if (head == winner.commit) return Standing::kCurrent;
  if (head > winner.commit) return Standing::kAhead;
  if (Has(winner.ancestors, head) || Has(winner.abandoned, head)) return Standing::kBehind;
  if (winner.ancestors.size() < kRemembered ||
      head.generation >= winner.ancestors.back().generation) {
    return Standing::kForked;
  }

  // Further back, the root knows only how each member stood when it was last written to.
  const Member* member = winner.Find(disk);
  if (member == nullptr) return Standing::kUntraced;
  if (head.generation > member->offered.generation) return Standing::kForked;
  for (const CommitRef known : {member->offered, member->held}) {
    // A power cut can undo a root's final name, and leave the one before it.
    if (head == known || (head.generation < known.generation && Has(history.pending, known))) {
      return Standing::kBehind;
    }
  }
  return Standing::kUntraced;
}

bool IsQuorum(std::span<const Standing> present, size_t members) {
  const auto count = [&](Standing standing) {
    return static_cast<size_t>(std::ranges::count(present, standing));
  };
  const size_t witnesses = count(Standing::kCurrent) + count(Standing::kBehind);
  return IsMajority(witnesses, members) || witnesses + count(Standing::kBlank) == members;
}

void Succeed(Root& root, std::span<const History> disks, uint64_t commit_id) {
  uint64_t highest = root.commit.generation;
  if (highest != 0) root.ancestors.insert(root.ancestors.begin(), root.commit);
  for (const History& disk : disks) {
    for (const auto* commits : {&disk.roots, &disk.pending}) {
      for (const CommitRef commit : *commits) {
        highest = std::max(highest, commit.generation);
        if (!Has(root.ancestors, commit)) root.abandoned.push_back(commit);
      }
    }
  }
  SortNewestFirst(root.abandoned);
  root.abandoned.resize(std::min(root.abandoned.size(), kRemembered));
  root.ancestors.resize(std::min(root.ancestors.size(), kRemembered));
  root.commit = {highest + 1, commit_id};
}

}  // namespace weft::catalog
