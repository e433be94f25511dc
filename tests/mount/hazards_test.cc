// Ways in which a writable mount and other programs could block or mislead one another.
#include <unistd.h>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

using MountHazards = MountFixture;
WEFT_SUITE_ON_ONE_BACK_END(MountHazards, "posix");

TEST_P(MountHazards, ItIsNeitherASourceNorADiskOfItsOwnPool) {
  Do("mkdir m/folder; echo text >m/folder/file; ln -s m/folder link; sync m");
  for (const char* source : {"m", "m/folder/file", "link"}) {
    Expect(1, std::string("weft put p ") + source + " copy", "is in a writable mount of this pool");
  }
  Expect(1, "weft add-disk p m/new", "is in a mount of this pool");
  Expect(1, "weft rebuild p --replace d1 m/new", "is in a mount of this pool");
  EXPECT_EQ(Do("weft init other -k 1 -m 1 e1 e2; weft put other m/folder; ls m"), "folder");
  StopServer();
  StartServer("ro");
  EXPECT_EQ(Do("weft put p m/folder copy; weft get p copy/file -"), "text");
}

TEST_P(MountHazards, APoolFileInsideItIsNeverRewritten) {
  Do("weft assemble m/p $PWD/d?; cp m/p before");
  for (const char* command : {"add-disk m/p new", "remove-disk m/p d1", "rebuild m/p"}) {
    Expect(1, std::string("timeout 60 weft ") + command, "in a writable mount of its own pool");
  }
  Do("cmp m/p before; test ! -e new; weft status m/p");
}

TEST_P(MountHazards, CommandsMayPrintIntoIt) {
  const std::string bytes = Write("large", 100'000);
  Do(R"(mkdir many; touch many/a-name-that-fills-a-buffer-sooner-{1..500}
        timeout 60 weft put p many --verbose -q >m/put.log; weft put p large)");
  Flip(Locate(bytes, 5000));
  Do("timeout 60 weft scrub p >m/scrub.log 2>&1");
  EXPECT_EQ(Do("wc -l <m/put.log; grep -c ': repaired' m/scrub.log"), "500\n1");
}

TEST_P(MountHazards, ACommandWhoseOutputIsNotReadDoesNotKeepItWaiting) {
  EXPECT_EQ(Do(R"(mkdir many; touch many/$(printf %0200d 0){1..1000}
                  weft put p many --verbose | { read -r; timeout 60 mkdir m/made; wc -l; })"),
            "999");
}

TEST_P(MountHazards, ASecondWritableMountIsRefused) {
  Expect(1, "mkdir n; weft mount p n -w", "is mounted writable on");
  Do("weft mount p n; weft unmount n");
  StopServer();
  StartServer("rw,fsname=x");
  Expect(1, "cp p copy; weft mount copy n -w", "is mounted writable");
}

TEST_P(MountHazards, MountingWarnsIfWritesWillFail) {
  StopServer();
  Expect(0, "mv d1 away; weft mount p m -w; weft unmount m", "--degraded writes with fewer");
}

TEST_P(MountHazards, RootCommitsAMountThatDoesNotLetItIn) {
  if (geteuid() != 0) GTEST_SKIP() << "acting in another group takes root";
  StopServer();
  Do(R"(other() { setpriv --regid 1234 --clear-groups "$@"; }
        other weft mount p m -w; other sh -c 'echo text >m/file')");
  Expect(2, "ls m", "Permission denied");
  EXPECT_EQ(Do("weft unmount m; weft get p file -"), "text");
}

TEST_P(MountHazards, AWriteThatDidNotFitIsNotReadBack) {
  StopServer();
  if (!mounts_.are_allowed()) GTEST_SKIP() << "mounting tmpfs is not allowed here";
  for (const char* disk : {"e1", "e2"}) mounts_.AddTmpfs(folder_ / disk, 2 * kMiB);
  Do("rm p; weft init p -k 1 -m 1 e1 e2");
  StartServer();
  Do(R"(echo balance=100 >m/file; sync m; cat /dev/zero >m/fill || true
        while echo x >>m/fill; do :; done; cat m/file)");
  Expect(1, "exec 3<m/file; cat m/file; printf balance=999 1<>m/file", "No space");
  EXPECT_EQ(Do("cat m/file"), "balance=100");
  StopServer();
}

}  // namespace
}  // namespace weft::test
