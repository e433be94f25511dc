// Setting a pool up, a dead disk, and `weft watch`, through the real binary.
#include <csignal>
#include <fstream>

#include "tests/tools/sick_disks.h"

namespace weft::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class Healing : public SickDisks {
 protected:
  // Its hook adds each event's name to `events`.
  void StartWatch(std::vector<std::string> more = {}) {
    more.insert(
        more.begin(),
        {"watch", "p", "--interval", "50ms", "--on-event",
         R"(cat >"$WEFT_EVENT.json"; echo "$WEFT_MESSAGE" >>messages; echo $WEFT_EVENT >>events)"});
    Do("touch events");
    commands_.push_back(Start(more, "1"));
  }

  void ExpectEvents(const std::string& events) {
    Eventually([&] { return Do("xargs <events").size() >= events.size(); });
    EXPECT_EQ(Do("xargs <events"), events) << Do("cat messages");
  }

  void AddMemoryDisks(const std::string& sizes) {
    Do("i=0; for size in " + sizes +
       "; do mkdir d$((++i)); mount -t tmpfs -o size=${size}M tmpfs d$i; done");
  }
};

TEST_P(Healing, StatusAndRebuildNameTheHealWhichRestoresFullProtection) {
  Init("-k 3 -m 2 d{1..6}");
  PutTree();
  Do("mv d2 away");
  EXPECT_THAT(Expect(3, "weft status p").out, HasSubstr("weft rebuild p --heal"));
  Expect(3, "weft rebuild p", "--heal");
  Expect(2, "weft rebuild p --heal --replace d2 d2", "not both");
  EXPECT_EQ(Do("weft rebuild p --heal --json | jq -c '[.tolerates, .unhealed_bytes]'"), "[2,0]");
  EXPECT_THAT(Expect(3, "weft status p").out, Not(HasSubstr("--heal")));
  Do("mv d1 away1; mv d5 away5");
  ExpectTreeIsExact();
  Do("mv away1 d1; mv away5 d5; mv away d2; weft rebuild p; weft status p");
  EXPECT_TRUE(Shards("d2").empty());
}

TEST_P(Healing, SettingsAreStoredAndChecked) {
  Init("-k 4 -m 2 d{1..6} --min-parity 0");
  EXPECT_EQ(Do("weft set p min-parity=1 >/dev/null; weft set p --json | jq .min_parity"), "1");
  EXPECT_THAT(Do("weft set p min-parity=m"), HasSubstr("min-parity=2"));
  for (const std::string bad :
       {"min-parity=3", "min-parity=-1", "min-parity", "min-parity=1x", "parity=1"}) {
    ExpectRefusal(2, "weft set p min-parity=1 " + bad, bad);
  }
  ExpectRefusal(2, "weft init q e1 e2 --min-parity 2", "give 0 to 1");
}

TEST_P(Healing, StatusNamesTheDriveThatHasDiedAndSinceWhen) {
  AddRealDisks("d1");
  Do(R"(mount -t tmpfs tmpfs /run; mkdir -p /run/udev/data
        printf 'E:ID_MODEL=ACME_X\nE:ID_SERIAL_SHORT=S\033123\n' >/run/udev/data/b$(mountpoint -d d1))");
  Init("-k 2 -m 1 d1 d2 d3");
  EXPECT_EQ(DiskStatus("d1", "[.model, .absent_since]"), R"(["ACME_X",null])");
  Do("umount d1");
  EXPECT_THAT(Expect(3, "weft status p").out,
              HasSubstr("model ACME_X; serial S\\x1b123; since 20"));
  EXPECT_EQ(DiskStatus("d1", "now - .absent_since | . >= 0 and . < 300"), "true");
}

TEST_P(Healing, InitAndPlanNameTheCodeThatSuitsUnequalDisks) {
  AddMemoryDisks("40 80 80 120 160 160");
  Expect(0, "weft init p d{1..6}", "2+2 would hold 100% more and 3+2 would hold 8");
  for (const std::string disks : {"p", "--sizes 40M,80M,80M,120M,160M,160M"}) {
    EXPECT_EQ(
        Do("weft plan " + disks +
           " --json | jq -c '[.choices[] | select(.m == 2)] | sort_by(.usable_bytes) | map(.k)'"),
        "[4,3,2]");
  }
  Expect(2, "weft plan --sizes 4TB,,8TB", "is not a size");
}

TEST_P(Healing, ARestripeShowsItsWorkFirstAndBlamesNoSpaceForASickDisk) {
  AddMemoryDisks("32 32 32 32");
  Init("-k 2 -m 1 d{1..4}");
  PutTree();
  const std::string before = Fingerprint("d?");
  const uint64_t planned = Number("weft restripe p -k 3 --dry-run --json | jq .written_bytes");
  EXPECT_EQ(Fingerprint("d?"), before);
  Do("mount -o remount,ro d3");
  for (const std::string command : {"restripe p -k 3", "restripe p -k 3 -n", "remove-disk p d1"}) {
    const RunResult refused = RunShell("weft " + command, Options());
    EXPECT_NE(refused.exit_code, 0);
    EXPECT_THAT(refused.err,
                testing::AllOf(testing::ContainsRegex("error: .*d3"), Not(HasSubstr("room"))));
  }
  Do("mount -o remount,rw d3");
  const uint64_t written = Number("weft restripe p -k 3 --json | jq .written_bytes");
  EXPECT_GT(written, planned * 9 / 10);
  EXPECT_LT(written, planned * 3 / 2);
}

TEST_P(Healing, APrivatePoolIsClosedToOthersAndAnOpenOneIsWarnedOf) {
  Expect(0, "chmod 755 .; umask 022; weft init open e1 e2", "chmod -R go=");
  EXPECT_THAT(Expect(0, "umask 0; weft init p d1 d2 --private").err, Not(HasSubstr("any user")));
  Do("umask 0; echo x | weft put p - x; weft add-disk p d3; weft restripe p");
  EXPECT_EQ(Do("find d? -mindepth 1 -perm /077"), "");
  if (!WEFT_HAS_FUSE) return;
  Expect(0, "mkdir m; weft mount open m --allow-other; weft unmount m", "chmod -R go=");
}

// Its files are still cached, so only a read from the media shows it.
TEST_P(Healing, WatchHealsAroundADriveThatDiesUnderItsMountedFileSystem) {
  AddRealDisks("d{1..4}");
  Init("-k 2 -m 1 d{1..4}");
  PutTree();
  Do("for i in 1 2 3; do echo $i | weft put p - $i; done; ls d1/segments/*");
  Do("xfs_io -x -c shutdown d1");
  StartWatch({"--heal-after", "1s"});
  ExpectEvents("disk-failed healing healed");
  EXPECT_EQ(Do("jq -c '[.event, .status.tolerates]' healed.json"), R"(["healed",1])");
  Do("umount d1; mount -o loop d1.img d1");
  ExpectEvents("disk-failed healing healed disk-returned healthy");
  commands_.back()->Signal(SIGTERM);
  EXPECT_EQ(commands_.back()->Wait().exit_code, 128 + SIGTERM);
  Do("weft scrub p");
}

TEST_P(Healing, WatchTakesNoComfortWhenTheLastDiskTurnsReadOnly) {
  AddMemoryDisks("8 8");
  Init("-k 1 -m 1 d1 d2");
  StartWatch({"--no-heal"});
  Do("mount -o remount,ro d1");
  ExpectEvents("disk-failed");
  Do("mount -o remount,ro d2");
  ExpectEvents("disk-failed disk-failed");
}

TEST_P(Healing, WatchNoticesADiskThatHangs) {
  const Process& daemon = AddFuseDisk("d1");
  Init("-k 2 -m 1 d{1..3}");
  StartWatch({"--heartbeat", "touch beat"});
  ASSERT_TRUE(Eventually([&] { return std::ifstream(folder_ / "beat").good(); }));
  daemon.Signal(SIGSTOP);
  ExpectEvents("disk-failed");
  daemon.Signal(SIGCONT);
  ExpectEvents("disk-failed disk-returned healthy");
}

TEST_P(Healing, ADisksNameReachesAHookAsOneLineOfText) {
  Init(R"(-k 1 -m 1 d1 $'$(touch run)`touch run`;\'"\ntouch run')");
  Do("rm -r ./*run");
  StartWatch({"--no-heal"});
  ExpectEvents("disk-failed");
  EXPECT_THAT(Do("cat messages"), HasSubstr("$(touch run)`touch run`;'\""));
  EXPECT_EQ(Do("jq -r .message disk-failed.json | wc -l"), "2");
  Do("test ! -e run");
}

TEST_P(Healing, ATestEventTellsWhetherTheHookWorksAndASlowOneIsKilled) {
  Init();
  EXPECT_EQ(
      Do(R"(weft watch p --test --on-event 'echo $WEFT_EVENT ${WEFT_POOL##*/}; jq -r .status.state')"),
      "test p\nhealthy");
  Expect(1, "weft watch p --test --on-event 'exit 7'", "exited with 7");
  Expect(1, "weft watch p --test --hook-timeout 100ms --on-event 'sleep 600 | cat' | cat",
         "took too long");
  ExpectRefusal(2, "weft watch p --interval soon", "--interval");
  ExpectRefusal(1, "weft watch p --state p", "is not the state of");
}

INSTANTIATE_TEST_SUITE_P(Io, Healing, testing::Values("uring"),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace weft::test
