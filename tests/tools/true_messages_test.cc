// What weft says of real devices, mounts, limits and owners.
#include "tests/tools/sick_disks.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

class TrueMessages : public SickDisks {
 protected:
  // The binary is copied, since the user may not be able to reach the build.
  std::string AsUser(const std::string& arguments) {
    Do("test -e weft.copy || cp " + WeftPath() + " weft.copy");
    return "setpriv --reuid 1700 --regid 1700 --clear-groups ./weft.copy " + arguments;
  }
};
INSTANTIATE_TEST_SUITE_P(Io, TrueMessages, testing::Values("posix"),
                         [](const auto& test) { return test.param; });

TEST_P(TrueMessages, DisksOnOneDeviceTolerateNoDevice) {
  AddRealDisks("a b c");
  Init("-k 2 -m 1 a/d1 a/d2 a/d3");
  EXPECT_THAT(Do("weft status p"), HasSubstr("losing that device loses everything"));
  EXPECT_EQ(Status("[.tolerates, .tolerates_devices]"), "[1,0]");
  EXPECT_EQ("/dev/" + DiskStatus("d1", ".device"), Do("findmnt -n -o SOURCE a"));
  Do("weft rebuild p --replace a/d2 b/d2");
  EXPECT_THAT(Do("weft status p"), HasSubstr("losing one device can lose data"));
  Do("weft rebuild p --replace a/d3 c/d3");
  EXPECT_THAT(Do("weft status p"), testing::Not(HasSubstr("losing")));
  Do("weft status p --prometheus >metrics; grep -q '^weft_pool_tolerates_devices{.*} 1$' metrics");
  Do(R"(grep -q '^weft_disk_info{.*device="loop' metrics; grep -q '^weft_disk_read_only{.*} 0$' metrics)");
}

TEST_P(TrueMessages, SubvolumesAreOneDeviceWhoseSpaceIsCountedOnce) {
  if (const std::string why = Lacking("mkfs.btrfs", "btrfs"); !why.empty()) GTEST_SKIP() << why;
  AddRealDisks("b", "400M", "mkfs.btrfs -q");
  Expect(0, "for i in 1 2 3; do btrfs subvolume create b/d$i; done; weft init p -k 2 -m 1 b/d?",
         "d1 and 2 other disks are on the same device");
  EXPECT_EQ(Status(".tolerates_devices"), "0");
  EXPECT_EQ("/dev/" + DiskStatus("d3", ".device"), Do("findmnt -n -o SOURCE b"));
  EXPECT_LT(std::stoull(Status(".free_bytes")), 400 * kMiB * 2 / 3);
}

TEST_P(TrueMessages, PartitionsAreOneDeviceAndEachHasItsOwnSpace) {
  if (const std::string why = Lacking("sfdisk"); !why.empty()) GTEST_SKIP() << why;
  // Detaching a loop device that is in use has it go with its last mount.
  const RunResult made = RunShell(R"(set -e; truncate -s 50M drive.img
    printf 'size=16MiB\n%.0s' 1 2 3 | sfdisk -q drive.img
    drive=$(losetup --find --show --partscan drive.img); trap 'losetup -d $drive' EXIT
    [[ -e ${drive}p3 ]] || partx --add $drive
    for i in 1 2 3; do mkfs.ext4 -q ${drive}p$i; mkdir d$i; mount ${drive}p$i d$i; done
    basename $drive)",
                                  Options());
  if (made.exit_code != 0) GTEST_SKIP() << "cannot make partitions here: " << made.err;
  Expect(0, "weft init p -k 2 -m 1 d?", "on the same device");
  EXPECT_EQ(Status("[.disks[].device] | unique[]") + "\n", made.out);
  EXPECT_GT(std::stoull(DiskStatus("d1", ".free_bytes")), 8 * kMiB);
}

TEST_P(TrueMessages, AReplacementThatIsTooSmallIsRefusedAtTheStart) {
  Init("-k 2 -m 1 d1 d2 d3");
  Write("file", 6 * kMiB);
  Do("weft put p file; rm -r d2");
  mounts_.AddTmpfs(folder_ / "small", 2 * kMiB);
  ExpectRefusal(1, "weft rebuild p --replace d2 small", "it needs 4 MiB free");
}

TEST_P(TrueMessages, AReplacementThatIsNotMountedGetsAWarning) {
  AddRealDisks("d1 d2 d3 d4");
  const auto warns = [&](const std::string& script) {
    return Expect(0, script).err.find("not mounted") != std::string::npos;
  };
  EXPECT_FALSE(warns("weft init p -k 2 -m 1 d1 d2 d3"));
  EXPECT_TRUE(warns("umount d3; weft rebuild p --replace d3 d3"));
  EXPECT_FALSE(warns("weft rebuild p --replace d3 d4/below"));
}

TEST_P(TrueMessages, ALackOfInodesIsNamedAndRmStillWorks) {
  AddRealDisks("d2", "16M", "mkfs.ext4 -q -b 4096 -N 48");
  Init("-k 2 -m 1 d1 d2 d3");
  Write("file", 1000);
  Do("weft put p file first; for i in {1..99}; do touch d2/$i 2>/dev/null || break; done");
  Expect(1, "weft put p file", "no inodes");
  Do("rm d2/{1..6}");
  Expect(1, "weft put p file", "no inodes");
  Do("weft rm p first; rm d2/[0-9]*; weft put p file; weft status p");
}

TEST_P(TrueMessages, LitterIsIgnoredAndAnythingElseIsNamed) {
  Do("mkdir -p d1/.Trash-1000/files d2 d3; touch d2/.DS_Store d3/.secret");
  ExpectRefusal(1, "weft init p -k 2 -m 1 d1 d2 d3", "d3/.secret");
  Do("rm d3/.secret; weft init p -k 2 -m 1 d1 d2 d3; rm -r d1/[a-z]*");
  EXPECT_EQ(DiskStatus("d1", ".state"), "missing");
}

TEST_P(TrueMessages, WhatRootWritesBelongsToThePoolsOwner) {
  Write("file", kSegment);
  Do("chmod 755 .; chown -R 1700:1700 .; umask 022; " + AsUser("init p -k 2 -m 1 d1 d2 d3"));
  Do("umask 077; weft put p file; weft rebuild p --replace d3 d4");
  EXPECT_EQ(Do("find p d1 d2 d4 -printf '%U:%G %y %m\\n' | sort -u"),
            "1700:1700 d 755\n1700:1700 f 644");
  Do(AsUser("scrub p"));
}

TEST_P(TrueMessages, APermissionThatIsDeniedIsNamedAndIsNeverDamage) {
  Write("file", kSegment);
  Do("chmod 755 .; chown -R 1700:1700 .; " + AsUser("init p -k 2 -m 1 d1 d2 d3") + "; " +
     AsUser("put p file"));
  for (const std::string files :
       {"d[12]/segments/*", "d?/segments", "d?/tables/*", "d?/catalog/root-*", "d?/catalog"}) {
    SCOPED_TRACE(files);
    Do("chmod a-rx " + files);
    for (const char* command : {"get p file -", "scrub p"}) {
      const RunResult result = RunShell(AsUser(command), Options());
      EXPECT_NE(result.exit_code, 0);
      EXPECT_THAT(result.err, HasSubstr("Permission denied"));
      EXPECT_THAT(result.err, testing::Not(testing::ContainsRegex("Reconnect|damaged|lost")));
    }
    EXPECT_THAT(RunShell(AsUser("status p"), Options()).out,
                testing::Not(testing::ContainsRegex("Reconnect|damaged")));
    Do("chmod a+rx " + files + "; weft status p");
  }
}

TEST_P(TrueMessages, APoolFileThatIsABindMountIsWrittenInPlace) {
  Init("-k 2 -m 1 d1 d2 a-long-name");
  PutTree();
  Do("mv p host; touch p; mount --bind host p; rm -r d2; weft rebuild p --replace d2 d2");
  Do("weft rebuild p --replace a-long-name d3; weft status host; test $(tail -n 1 host) = ]");
  Do("mount -o remount,bind,ro p; rm -r d2; weft rebuild p --replace d2 d2");
}

TEST_P(TrueMessages, SpaceThatIsNotReportedIsUnknown) {
  Do("mkdir d2; mount -t ramfs ramfs d2");
  Init("-k 2 -m 1 d1 d2 d3");
  PutTree();
  ExpectTreeIsExact();
  EXPECT_EQ(Status("[.free_known, .disks[].free_known]"), "[false,true,false,true]");
  EXPECT_THAT(Do("weft status p"), testing::ContainsRegex("Free +unknown"));
}

TEST_P(TrueMessages, SplitRefusesShardsThatAreTooLongAndNamesAKThatFits) {
  Write("file", 3 * kMiB);
  ExpectRefusal(1, "ulimit -f 1000; weft split file -k 2 -m 1 shards", "-k 4 fits");
  Do("ulimit -f 1000; weft split file -k 4 -m 1 shards");
}

// The daemon cannot grow a file past 4 GiB, so the mount answers as one of FAT32 does.
TEST_P(TrueMessages, SplitFindsTheLimitOfAFuseFileSystem) {
  const std::vector<std::string> command = {
      "bash", "-c", "trap '' XFSZ; ulimit -f 4194303; exec bindfs -f real stick"};
  Do("mkdir real stick; truncate -s 10G file");
  daemons_.push_back(std::make_unique<Process>(command, Options()));
  ASSERT_TRUE(
      Eventually([&] { return RunShell("mountpoint -q stick", Options()).exit_code == 0; }));
  Expect(1, "timeout 10 weft split file -k 2 -m 1 stick", "-k 3 fits");
  EXPECT_EQ(Do("ls -A real"), "");
}

}  // namespace
}  // namespace weft::test
