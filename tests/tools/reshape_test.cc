// A pool that grows, shrinks, changes its code and fills up.
#include "tests/support/mounts.h"
#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

using Reshape = PoolFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(Reshape);

TEST_P(Reshape, PutGoesOnAtFullProtectionWhileASpareDiskIsMissing) {
  Init("-k 2 -m 1 d{1..4}");
  Do("mv d2 away");
  PutTree();
  Do("mv away d2; weft rebuild p; rm -r d3");
  ExpectTreeIsExact();
}

TEST_P(Reshape, RestripeSpreadsDataOverAddedDisks) {
  Init("-k 2 -m 1 d{1..3}");
  Write("tree/file", 12 * kSegment);
  Do("weft put p tree; weft add-disk p d4 d5 d6");
  EXPECT_THAT(Shards("d[456]"), testing::IsEmpty());
  Do("weft restripe p");
  for (const char* disk : {"d1", "d4", "d6"}) {
    EXPECT_THAT(Shards(disk).size(), testing::AnyOf(5, 6, 7));
  }
  Do("weft scrub p --dry-run; rm -r d5");
  ExpectTreeIsExact();
}

TEST_P(Reshape, RemoveDiskDrainsALiveDiskAndRestoresADeadOne) {
  Init("-k 2 -m 1 d{1..5}");
  PutTree();
  Do("weft remove-disk p d1; rm -rf d1 d2; weft remove-disk p d2");
  EXPECT_EQ(Status("[.state, .tolerates, (.disks | length)]"), R"(["healthy",1,3])");
  ExpectRefusal(1, "weft remove-disk p d3", "3");
  Do("rm -r d4");
  ExpectTreeIsExact();
}

TEST_P(Reshape, RaisingMWritesOnlyTheNewParity) {
  Init("-k 4 -m 1 d{1..7}");
  PutTree();
  const std::string sums = "find d?/segments -type f -exec cksum {} + | sort";
  Do(sums + " >before; weft restripe p -m 3; " + sums + " >after");
  EXPECT_EQ(Do("comm -23 before after"), "");
  Do("rm -r d1 d4 d7");
  ExpectTreeIsExact();
}

TEST_P(Reshape, RestripeGoesFromAnyCodeToAnyOther) {
  Init();
  PutTree();
  ExpectRefusal(1, "weft restripe p -k 5", "7");
  ExpectRefusal(2, "weft restripe p -m 0", "m");
  for (const std::string code : {"-k 5 -m 1", "-k 1 -m 1", "-k 3 -m 3", "-k 3 -m 2", "-k 2 -m 4"}) {
    Do("weft restripe p " + code + "; weft scrub p --dry-run");
    EXPECT_EQ(Status(R"filter("-k \(.k) -m \(.tolerates)")filter"), code);
  }
  Do("rm -r d1 d2 d4 d5");
  ExpectTreeIsExact();
}

TEST_P(Reshape, SpaceComesBackAtOnceOrWithCompact) {
  Init();
  Write("whole", kSegment);
  Do("weft put p whole; weft rm p whole");
  EXPECT_THAT(Shards("d?"), testing::IsEmpty());
  for (size_t i = 10; i < 42; ++i) Write("tree/" + std::to_string(i), 2 * kStripe);
  Do("weft put p tree; weft rm p tree/*[13579]; rm tree/*[13579]; weft put p tree --update");
  EXPECT_EQ(Status("[.segments, .reclaimable_bytes]"), "[4,524288]");
  Do("weft compact p");
  EXPECT_EQ(Status("[.segments, .reclaimable_bytes]"), "[2,0]");
  ExpectTreeIsExact();
}

TEST_P(Reshape, CompactMergesTheSegmentsOfManyLittlePuts) {
  Init();
  Do("for i in {1..9}; do echo $i | weft put p - $i; done; weft compact p");
  EXPECT_EQ(Shards("d?").size(), 6);
  EXPECT_EQ(Do("for i in {1..9}; do weft get p $i -; done"), Do("seq 9"));
}

// Disks that are file systems of limited size.
class Space : public PoolFixture {
 protected:
  void SetUp() override {
    if (!mounts_.are_allowed()) GTEST_SKIP() << "mounting a tmpfs is not allowed here";
    PoolFixture::SetUp();
  }

  void AddDisks(const std::vector<size_t>& mebibytes) {
    for (const size_t size : mebibytes) {
      mounts_.AddTmpfs(folder_ / ("d" + std::to_string(++disk_count_)), size * kMiB);
    }
  }

 private:
  Mounts mounts_;
  int disk_count_ = 0;
};
WEFT_SUITE_ON_BOTH_BACK_ENDS(Space);

TEST_P(Space, UnequalDisksFillUpAndFreeBytesIsTrue) {
  AddDisks({64, 64, 128, 128, 192});
  Do("weft init p -k 2 -m 1 --segment-size 4M d{1..5}");
  Write("large", 8 * kMiB);
  Write("small", kMiB);
  const double promised = std::stod(Status(".free_bytes"));
  Do("for f in large small; do while weft put p $f $f$((++i)) 2>>log; do :; done; done");
  const double stored = std::stod(Status(".stored_bytes"));
  EXPECT_GE(stored, 0.95 * 384 * kMiB);
  EXPECT_NEAR(promised, stored, 0.05 * stored);
  EXPECT_EQ(Status(".state"), "healthy");
}

TEST_P(Space, AFullDiskIsNamedAndLeftoversGo) {
  AddDisks({16, 16, 8, 1});
  Init("-k 2 -m 1 d{1..3}");
  PutTree();
  const std::vector<std::string> shards = Shards("d?");
  Expect(1, "head -c 20M /dev/zero | weft put p - tree/large", "d3");
  EXPECT_EQ(Shards("d?"), shards);
  ExpectTreeIsExact();

  Write("file", 3 * kMiB);
  Expect(1, "weft put p file; weft get p file d4/out", "d4/out");
  EXPECT_EQ(Do("ls -A d4"), "");
  Expect(1, "rm -r d2/*; weft rebuild p --replace d2 d4", "no space on d4");
  ExpectTreeIsExact();
}

TEST_P(Space, RemoveAndCompactFreeSpaceInAFullPool) {
  AddDisks({8, 8, 8});
  Init("-k 2 -m 1 d{1..3}");
  for (size_t i = 10; i < 42; ++i) Write("tree/" + std::to_string(i), 2 * kStripe);
  Do("while weft put p tree t$((++i)) 2>>log; do :; done");
  Do("while weft put p tree/10 z$((++i)) 2>>log; do :; done");
  const uint64_t full = std::stoull(Status(".free_bytes"));
  Do("weft rm p t{1..4}/{1..3}{1,3,5,7,9}; weft compact p");
  EXPECT_GT(std::stoull(Status(".free_bytes")), full + kMiB);
  Do("weft put p tree; weft scrub p; weft get p t1/10 - | cmp - tree/10");
}

TEST_P(Space, WhatCannotFitIsRefusedBeforeAnythingMoves) {
  AddDisks({8, 8, 8, 8});
  Init("-k 2 -m 1 d{1..4}");
  Do("head -c 17M /dev/zero | weft put p - file");
  ExpectRefusal(1, "weft remove-disk p d4", "was moved");
  ExpectRefusal(1, "weft restripe p -m 2", "was moved");
}

}  // namespace
}  // namespace weft::test
