#include "catalog/election.h"

#include <gtest/gtest.h>

namespace weft::catalog {
namespace {

constexpr DiskId kDisk{7};

Root After(Root root, int commits, uint64_t id, const std::vector<History>& seen = {}) {
  for (int i = 0; i < commits; ++i) Succeed(root, seen, id);
  return root;
}

Standing StandingOf(const Root& winner, CommitRef head) { return Judge(winner, kDisk, {{head}}); }

TEST(Election, TheHighestFinalRootComesFirstAndPendingOnesDoNotStand) {
  const std::vector<History> disks = {{{{4, 1}, {5, 1}}, {{9, 1}}}, {{{5, 1}}}, {{{6, 2}}}};
  EXPECT_EQ(Candidates(disks), (std::vector<CommitRef>{{6, 2}, {5, 1}, {4, 1}}));
}

TEST(Election, ACommitThatReachedOneDiskLosesToThoseWhoMovedOn) {
  const Root base = After({}, 5, 1);
  const Root cut_short = After(base, 1, 2);
  const Root winner = After(base, 1, 3, {{{base.commit}, {cut_short.commit}}});
  EXPECT_GT(winner.commit.generation, cut_short.commit.generation);
  EXPECT_EQ(StandingOf(winner, cut_short.commit), Standing::kBehind);
  EXPECT_EQ(StandingOf(After(winner, 500, 3), cut_short.commit), Standing::kBehind);
  EXPECT_EQ(StandingOf(winner, base.commit), Standing::kBehind);
  EXPECT_EQ(StandingOf(winner, winner.commit), Standing::kCurrent);
  EXPECT_EQ(StandingOf(base, winner.commit), Standing::kAhead);
}

TEST(Election, ACommitThatTheWinnerNeverHeardOfIsAForkHoweverLongAgo) {
  Root base = After({}, 5, 1);
  base.members = {{.id = kDisk, .offered = base.commit}};
  const Root other = After(base, 1, 2);
  for (const int commits : {2, 500}) {
    EXPECT_EQ(StandingOf(After(base, commits, 3), other.commit), Standing::kForked);
    EXPECT_EQ(StandingOf(After(base, commits, 3), base.commit), Standing::kBehind);
  }
}

TEST(Election, BeyondItsMemoryARootVouchesOnlyForWhatTheDiskHadOrWasSent) {
  const Root old = After({}, 5, 1);
  const Root held = After(old, 5, 1);
  Root offered = After(held, 1, 1);
  offered.members = {{.id = kDisk, .offered = offered.commit, .held = held.commit}};
  const Root winner = After(offered, 500, 1);
  EXPECT_EQ(StandingOf(winner, offered.commit), Standing::kBehind);
  EXPECT_EQ(StandingOf(winner, held.commit), Standing::kBehind);
  EXPECT_EQ(Judge(winner, kDisk, {{old.commit}, {held.commit}}), Standing::kBehind);
  EXPECT_EQ(StandingOf(winner, old.commit), Standing::kUntraced);
  EXPECT_EQ(StandingOf(winner, After(old, 1, 2).commit), Standing::kUntraced);
  EXPECT_EQ(StandingOf(winner, After(held, 1, 2).commit), Standing::kUntraced);
}

TEST(Election, OnlyDisksThatRememberMakeAMajority) {
  using enum Standing;
  const auto quorum = [](const std::vector<Standing>& present) { return IsQuorum(present, 4); };
  EXPECT_TRUE(quorum({kCurrent, kBehind, kBehind}));
  EXPECT_FALSE(quorum({kCurrent, kCurrent}));
  EXPECT_FALSE(quorum({kCurrent, kCurrent, kBlank}));
  EXPECT_FALSE(quorum({kCurrent, kCurrent, kBlank, kAhead}));
  EXPECT_TRUE(quorum({kCurrent, kBlank, kBlank, kBlank}));  // No disk is left to know better.
}

}  // namespace
}  // namespace weft::catalog
