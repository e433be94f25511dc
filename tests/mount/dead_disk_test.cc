// A disk dies under the mount.
#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

class DeadDisk : public MountFixture {};

TEST_P(DeadDisk, RemovingWorksAndMinParityTakesEffectAtOnce) {
  Do("echo old >m/old; echo gone >m/gone; sync m; mv d2 away");
  EXPECT_TRUE(Eventually([&] {
    return RunShell("echo new >m/probe && sync m/probe", Options()).err.find("Read-only") !=
           std::string::npos;
  }));
  Do("rm m/gone; mv m/old m/older");
  Do("weft set p min-parity=1; echo new >m/new; sync m/new; echo more >>m/new; sync m/new; echo "
     "last >>m/new; sync m/new");
  KillServer();
  Do("mv d4 away4");
  EXPECT_EQ(Do("weft get p new - | xargs; weft get p older -"), "new more last\nold");
  Expect(1, "weft get p gone -");
  Do("mv away4 d4; mv away d2; weft rebuild p; weft scrub p");
}

TEST_P(DeadDisk, TheLogNamesMinParity) {
  StopServer();
  Do("mv d2 away");
  StartServer();
  Expect(1, "touch m/new", "Read-only");
  EXPECT_THAT(StopServer(), HasSubstr("min-parity=1"));
}

TEST_P(DeadDisk, AWatcherHealsBesideAWriter) {
  PutTree();  // First, so that d2 has a shard to heal.
  Do("weft add-disk p d7");
  Process watch = StartWeft(
      {"watch", "p", "--interval", "50ms", "--heal-after", "0", "--on-event", "touch $WEFT_EVENT"},
      Options());
  Do("mv d2 away; for i in {1..200}; do echo $i >>m/lines; test -e healed && break; sleep 0.1; "
     "done; sync m");
  watch.Signal(SIGTERM);
  EXPECT_THAT(watch.Wait().err, HasSubstr("healed: "));
  StopServer();
  Do("mv d1 away1; mv d3 away3; weft get p lines - | awk '$1 != NR { exit 1 }'");
  ExpectTreeIsExact();
}

TEST_P(DeadDisk, StatusSaysWhereThePoolIsMountedAndHow) {
  StopServer();
  StartServer("rw,degraded,fsname=other");
  Do("echo x >m/x; sync m");
  EXPECT_THAT(Do("weft status p"),
              testing::ContainsRegex("Mounted +on .*/m, degraded .pid [0-9]+"));
  EXPECT_EQ(Do("mkdir r; weft mount p r; weft status p --json | jq -c '[.mounts[].mode] | sort'; "
               "weft unmount r"),
            R"(["degraded","read-only"])");
}

WEFT_SUITE_ON_ONE_BACK_END(DeadDisk, "posix");

}  // namespace
}  // namespace weft::test
