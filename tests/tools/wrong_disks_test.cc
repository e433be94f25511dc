#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

class WrongDisks : public PoolFixture {
 protected:
  void SetUp() override {
    PoolFixture::SetUp();
    if (IsSkipped()) return;
    Init();
    PutTree();
  }
};
WEFT_SUITE_ON_BOTH_BACK_ENDS(WrongDisks);

TEST_P(WrongDisks, NothingIsWrittenToAnEmptyMountPointBeforeReplace) {
  Do("mv d3 away; mkdir d3");
  Expect(1, "weft put p tree again", "--degraded");
  Do("weft put p tree again --degraded; weft rm p -r again");
  Expect(3, "weft scrub p");
  Expect(3, "weft rebuild p", "--replace");
  EXPECT_EQ(Do("ls -A d3"), "");
  Do("weft rebuild p --replace d3 d3; rm -r d1 d2");
  ExpectTreeIsExact();
}

TEST_P(WrongDisks, ACopyOfAFolderWithAPoolInItUsesItsOwnDisks) {
  Do("mkdir a; cd a; weft init p d1 d2; weft add-disk p d3; cd ..; cp -a a b");
  const std::string before = Fingerprint("a");
  Do("echo new | weft put b/p - new; weft status b/p");
  EXPECT_EQ(Fingerprint("a"), before);
}

TEST_P(WrongDisks, DisksMaySwapPaths) {
  Do("mv d1 x; mv d6 d1; mv d3 d6; mv x d3; weft status p");
  Write("tree/more", kStripe);
  Do("weft put p tree --update; weft scrub p; rm -r d1 d2");
  ExpectTreeIsExact();
}

TEST_P(WrongDisks, ForeignDisksAndOtherPeoplesFilesAreLeftUntouched) {
  Do("weft init other e{1..3}; weft put other tree; mkdir mine; echo letter >mine/letter; rm -r "
     "d2");
  for (const std::string disk : {"e1", "mine", "d1"}) {
    ExpectRefusal(1, "weft rebuild p --replace d2 " + disk, disk);
    ExpectRefusal(1, "weft add-disk p " + disk, disk);
  }
  ExpectRefusal(1, "weft rebuild p --replace d9 d2", "d9");
  Do("mv e1 d2");
  const std::string before = Fingerprint("d2");
  EXPECT_EQ(Status(".disks[1].state"), "foreign");
  ExpectRefusal(1, "weft rebuild p --replace d2 d2", "d2");
  Expect(3, "weft put p tree --degraded; weft scrub p");
  EXPECT_EQ(Fingerprint("d2"), before);
}

TEST_P(WrongDisks, ACloneOrASecondPathCountsOnce) {
  for (const std::string twin : {"cp -a d1 d2", "ln -s d1 d2"}) {
    Do("rm -r d2; " + twin);
    EXPECT_EQ(Status("[.state, .tolerates]"), R"(["degraded",1])") << twin;
    ExpectTreeIsExact();
  }
}

TEST_P(WrongDisks, AStaleDiskBringsNothingBackAndCatchesUp) {
  Write("a", 2 * kSegment);
  Do("weft put p a; mv d1 away");
  Write("tree/small/1", 777);
  Write("tree/c", kStripe);
  Do("weft rm p a; weft put p tree --update --degraded; mv away d1");
  EXPECT_EQ(Status("[.state, .disks[0].state]"), R"(["degraded","stale"])");
  EXPECT_EQ(Do("weft ls p"), "tree");
  ExpectTreeIsExact();
  Do("weft rebuild p; weft status p");
  EXPECT_EQ(Shards("d1").size(), std::stoul(Status(".segments")));
  Do("rm -r d2 d3");
  ExpectTreeIsExact();
}

TEST_P(WrongDisks, NothingIsDeletedWhileTooManyDisksAreHidden) {
  Do("mkdir away; mv d1 d2 d3 away");
  const std::string before = Fingerprint("d? p");
  for (const std::string command :
       {"put p tree new", "put p tree new --degraded", "rm p -r tree", "get p tree/large -",
        "status p", "scrub p", "rebuild p", "rebuild p --replace d1 d7", "compact p",
        "restripe p -k 2 -m 1", "add-disk p d8", "remove-disk p d1", "remove-disk p d4"}) {
    EXPECT_THAT(RunShell("weft " + command, Options()).exit_code, testing::AnyOf(1, 4)) << command;
  }
  Expect(4, "weft rebuild p --replace d1 d7", "needs 4 disks");
  EXPECT_EQ(Fingerprint("d? p"), before);
  Do("mv away/* .; weft scrub p --dry-run");
  ExpectTreeIsExact();
}

TEST_P(WrongDisks, WithNoDiskAtAllDataIsUnreadableAndFiguresAreUnknown) {
  Do("echo x | weft put p - x; rm -r d?");
  for (const std::string command : {"get p x -", "scrub p", "scrub p --dry-run", "rebuild p"}) {
    Expect(4, "weft " + command, "weft assemble");
  }
  EXPECT_EQ(
      Do("weft status p --prometheus >metrics || grep -o '^weft_pool_[a-z_]*' metrics | uniq"),
      "weft_pool_state\nweft_pool_tolerates\nweft_pool_tolerates_devices");
}

TEST_P(WrongDisks, AssembleRestoresEverythingFromAnyKDisks) {
  Do("chmod 604 tree/large; weft put p tree; rm -r p d2 d6; mv d4 moved");
  const std::string before = Fingerprint("d? moved");
  Do("weft assemble p d5 moved d1 d3");
  EXPECT_EQ(Fingerprint("d? moved"), before);
  ExpectTreeIsExact();
  Do(R"(lost=($(weft status p --json | jq -r '.disks[] | select(.state != "ok") | .id' || true))
        weft rebuild p --replace ${lost[0]} n1 --replace ${lost[1]} n2; rm -r d1 d3)");
  ExpectTreeIsExact();
}

}  // namespace
}  // namespace weft::test
