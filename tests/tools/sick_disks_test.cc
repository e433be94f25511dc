// Disks that hang, freeze or fail under a running command. `timeout` only keeps a test from
// hanging: the simulator's tests check how long things take.
#include "tests/tools/sick_disks.h"

#include <csignal>

namespace weft::test {
namespace {

using testing::HasSubstr;

WEFT_SUITE_ON_BOTH_BACK_ENDS(SickDisks);

TEST_P(SickDisks, AStoppedFuseDiskIsReadAroundCalledFailingAndReplaced) {
  const Process& daemon = AddFuseDisk("d2");
  Init("-k 2 -m 1 d1 d2 d3");
  PutTree();
  daemon.Signal(SIGSTOP);
  Expect(0, "timeout 30 weft get -q p tree/large - | cmp - tree/large",
         "d2 (the disk does not answer)");
  EXPECT_EQ(DiskStatus("d2", "[.state, .detail]"), R"(["failing","the disk does not answer"])");
  Expect(130, "timeout --preserve-status -s INT 0.3 weft scrub p");
  Do("WEFT_DISK_TIMEOUT=1 timeout 30 weft rebuild p --replace d2 d4; weft status p");
  EXPECT_EQ(ExpectTreeIsExact(), "");
}

// The kernel may keep the process for a request that the daemon has taken, but not its output.
TEST_P(SickDisks, AReadEndsThoughItsDiskStopsHalfWay) {
  const Process& daemon = AddFuseDisk("d2");
  Do("weft init p -k 2 -m 1 --segment-size 2M d1 d2 d3");
  Write("file", 48 * kMiB);
  Do("weft put p file");
  StartGetIntoPipe("file");
  Do("timeout 30 bash -c '{ dd bs=1 count=1 status=none; kill -STOP " +
     std::to_string(daemon.id()) + "; cat; } <out | cmp - file'");
  daemon.Signal(SIGCONT);
  const RunResult get = commands_.back()->Wait();
  EXPECT_EQ(get.exit_code, 0);
  EXPECT_THAT(get.err, HasSubstr("d2"));
}

TEST_P(SickDisks, TheMountReadsOnWhileADiskIsStopped) {
  if (!WEFT_HAS_FUSE) GTEST_SKIP() << "weft was built without libfuse3";
  const Process& daemon = AddFuseDisk("d2");
  Init("-k 2 -m 1 d1 d2 d3");
  PutTree();
  Do("mkdir m; weft mount p m; ls m/tree");
  daemon.Signal(SIGSTOP);
  Do("timeout 30 diff -r tree m/tree");
  daemon.Signal(SIGCONT);
  EXPECT_THAT(Do("df -i m"), testing::Not(HasSubstr("100%")));
}

TEST_P(SickDisks, AGetEndsThoughItsBlockReadsHang) {
  const Process& daemon = AddFuseDisk("images");
  AddRealDisks("d2", "16M", "mkfs.ext4 -q -b 4096", "images");
  Do("losetup --direct-io=on $(findmnt -n -o SOURCE d2)");
  Init("-k 2 -m 1 d1 d2 d3");
  PutTree();
  ExpectTreeIsExact();
  Do("sync -f d2; dd if=images/d2.img iflag=nocache count=0 status=none");
  daemon.Signal(SIGSTOP);
  // A thread in a direct read cannot be ended, so without io_uring only the output is closed.
  StartGetIntoPipe("tree/large");
  Do("timeout 30 cmp out tree/large");
  EXPECT_TRUE(commands_.back()->WaitForMessage("d2 is slow"));
  if (GetParam() != std::string("uring")) return;
  const std::string threads =
      "ls /proc/" + std::to_string(commands_.back()->id()) + "/task | wc -l";
  ASSERT_TRUE(Eventually([&] { return Do(threads) == "1"; }));
  EXPECT_EQ(commands_.back()->Wait().exit_code, 0);
}

TEST_P(SickDisks, AFrozenDiskIsDroppedAtTheDeadlineAndFencedUntilItThaws) {
  AddRealDisks("d2");
  Init("-k 2 -m 1 d{1..4}");
  PutTree();
  Write("more", kMiB);
  Do("fsfreeze -f d2");
  commands_.push_back(Start({"put", "p", "more"}, "1"));
  ASSERT_TRUE(commands_.back()->WaitForMessage("d2: the disk does not answer"));
  // With no deadline to speak of, only the fence keeps this one from hanging too.
  Expect(0, "WEFT_DISK_TIMEOUT=1000 timeout 30 weft put p more again", "an earlier command");
  EXPECT_EQ(DiskStatus("d2", ".state"), "failing");
  Do("fsfreeze -u d2");
  EXPECT_EQ(commands_.back()->Wait().exit_code, 0);
  Do("weft rebuild p; weft status p; weft get p more - | cmp - more");
}

TEST_P(SickDisks, ADiskThatFreezesDuringAPutStopsNoOtherDisk) {
  AddRealDisks("d1 d2 d3 d4", "96M");
  Do("weft init p -k 2 -m 1 d{1..4}");
  const std::string content = Write("file", 24 * kMiB);
  commands_.push_back(Start({"put", "p", "-", "file"}, "2", true));
  Process& put = *commands_.back();
  put.Write(std::string_view{content}.substr(0, 12 * kMiB));
  Do("fsfreeze -f d2");
  put.Write(std::string_view{content}.substr(12 * kMiB));
  put.CloseInput();
  ASSERT_TRUE(put.WaitForMessage("stored"));
  Do("weft get -q p file - | cmp - file");
  EXPECT_EQ(Status("[.disks[].state]"), R"(["ok","failing","ok","ok"])");
}

TEST_P(SickDisks, SigtermFreesTheLockWhileADiskIsFrozenSoThatItCanBeReplaced) {
  AddRealDisks("d2");
  Init("-k 2 -m 1 d1 d2 d3");
  PutTree();
  Do("fsfreeze -f d2");
  commands_.push_back(Start({"put", "p", "tree", "copy"}, "1000"));
  ASSERT_TRUE(Eventually([&] { return RunShell("flock -n d1 true", Options()).exit_code == 1; }));
  ASSERT_TRUE(Eventually([&] {
    return Do("cat /proc/" + std::to_string(commands_.back()->id()) + "/task/*/stat")
               .find(") D ") != std::string::npos;
  }));
  commands_.back()->Signal(SIGTERM);
  Do("timeout 30 weft rebuild p --replace d2 d4; weft status p");
  ExpectTreeIsExact();
}

TEST_P(SickDisks, APutCompletesOnTheOthersWhenADiskShutsDown) {
  if (const std::string why = Lacking("xfs_io"); !why.empty()) GTEST_SKIP() << why;
  AddRealDisks("d1 d2 d3 d4", "96M");
  Do("weft init p -k 2 -m 1 d{1..4}");
  Write("file", 24 * kMiB);
  Expect(
      0,
      "{ head -c 12M file; xfs_io -x -c shutdown d2; tail -c +12582913 file; } | weft put p - file",
      "d2");
  Do("weft get -q p file - | cmp - file");
  EXPECT_EQ(DiskStatus("d2", ".state"), "failing");
}

TEST_P(SickDisks, ADiskThatHasShrunkIsFailingAndItsErrorIsCounted) {
  AddRealDisks("d2", "64M");
  Init("-k 2 -m 1 d1 d2 d3");
  Write("file", 8 * kMiB);
  Do("sync -f d2; truncate -s 1M d2.img; losetup -c $(findmnt -n -o SOURCE d2)");
  Expect(1, "weft put p file", "Input/output error");
  Expect(3, "weft status p");
  EXPECT_EQ(DiskStatus("d2", "[.state, .errors.write]"), R"(["failing",1])");
  EXPECT_EQ(Do("weft ls p"), "");
}

TEST_P(SickDisks, AReadOnlyDiskIsFailingUnlessAllAre) {
  AddRealDisks("d1 d2 d3");
  Init("-k 2 -m 1 d1 d2 d3");
  PutTree();
  Do("mount -o remount,ro d2");
  Expect(1, "weft put p tree copy", "Read-only");
  EXPECT_THAT(Expect(3, "weft status p").out, HasSubstr("d2: it is mounted read-only"));
  EXPECT_EQ(Status("[.disks[] | .state, .read_only]"), R"(["ok",false,"failing",true,"ok",false])");
  Do("mount -o remount,ro d1; mount -o remount,ro d3; weft status p");
  Do("for disk in d?; do mount -o remount,rw $disk; done; weft status p");
}

TEST_P(SickDisks, ABadDeadlineIsRefused) {
  Init("-k 2 -m 1 d1 d2 d3");
  for (const std::string text : {"0", "-1", "nan", "5s", "1e99"}) {
    Expect(2, "WEFT_DISK_TIMEOUT=" + text + " weft status p", "give a number of seconds");
  }
}

}  // namespace
}  // namespace weft::test
