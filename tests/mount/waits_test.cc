// A mount goes on serving, and can be ended, while a disk or another writer keeps it waiting.
#include <atomic>
#include <deque>
#include <thread>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

using MountWaits = MountFixture;
WEFT_SUITE_ON_ONE_BACK_END(MountWaits, "posix");

TEST_P(MountWaits, WritersThatWaitForTheTurnCanBeKilledAndHoldNoReadUp) {
  constexpr int kWriters = 70;
  Do("echo text >m/old; mkdir m/f{0..69}; touch m/f{0..69}/file; weft snapshot create p s");
  const std::vector<Descriptor> turn = TakeTheTurn();
  const Mapping begun(kWriters);
  std::deque<Child> writers;
  for (size_t i = 0; i < kWriters; ++i) {
    writers.emplace_back([&, i] {
      const std::string name = "m/f" + std::to_string(i) + (i % 2 == 0 ? "/file" : "/new");
      begun[i] = 1;
      Open(name, O_WRONLY | O_CREAT).Write(0, "never");
    });
  }
  for (size_t i = 0; i < kWriters; ++i) ASSERT_TRUE(Eventually([&] { return begun[i] != 0; }));
  EXPECT_EQ(Do("timeout 20 cat m/old; timeout 20 ls m | wc -l"), "text\n71");
  for (Child& writer : writers) {
    EXPECT_FALSE(writer.HasEnded());
    writer.Signal(SIGKILL);
  }
  for (Child& writer : writers) EXPECT_TRUE(Eventually([&] { return writer.HasEnded(); }));
  EXPECT_EQ(Do("cat m/f*/*"), "");
}

TEST_P(MountWaits, ASignalThatIsHandledDoesNotBreakOffAWrite) {
  Do("touch m/file; weft snapshot create p s");
  std::vector<Descriptor> turn = TakeTheTurn();
  const Mapping begun(1);
  Child writer([&] {
    turn.clear();
    struct sigaction action {};
    action.sa_handler = [](int) {};
    sigaction(SIGUSR1, &action, nullptr);
    const Descriptor file = Open("m/file", O_WRONLY);
    begun[0] = 1;
    file.Write(0, "text");
  });
  ASSERT_TRUE(Eventually([&] { return begun[0] != 0; }));
  for (int i = 0; i < 10; ++i, usleep(50'000)) writer.Signal(SIGUSR1);
  EXPECT_FALSE(writer.HasEnded());
  turn.clear();
  EXPECT_TRUE(writer.Succeeds());
  EXPECT_EQ(Do("cat m/file"), "text");
}

TEST_P(MountWaits, ASignalEndsTheServerOfAFullPoolWhoseMappingIsBeingWritten) {
  StopServer();
  if (!mounts_.are_allowed()) GTEST_SKIP() << "mounting tmpfs is not allowed here";
  for (const char* disk : {"e1", "e2"}) mounts_.AddTmpfs(folder_ / disk, 2 * kMiB);
  Do("rm p; weft init p -k 1 -m 1 e1 e2");
  StartServer();
  Do("truncate -s 4M m/mapped; cat /dev/zero >m/fill || true");
  const Mapping rounds(1);
  const Child program([&] {
    const Descriptor file = Open("m/mapped", O_RDWR);
    const Mapping mapping(4 * kMiB, *file);
    while (true) {
      for (size_t offset = 0; offset < 4 * kMiB; offset += 4096) mapping[offset] = 'x';
      fsync(*file);
      rounds[0] = 1;
    }
  });
  ASSERT_TRUE(Eventually([&] { return rounds[0] != 0; }));
  server_->Signal(SIGTERM);
  ASSERT_TRUE(Eventually([&] { return RunShell("findmnt m", Options()).exit_code != 0; }));
  StopServer();
}

TEST_P(MountWaits, ANameThatIsBeingReplacedAlwaysOpens) {
  Do("echo text >m/name");
  std::atomic<bool> stop = false;
  std::thread replacer([&] {
    for (int i = 0; i < 3000; ++i) {
      Open("m/next", O_WRONLY | O_CREAT).Write(0, "text\n");
      EXPECT_EQ(rename((folder_ / "m/next").c_str(), (folder_ / "m/name").c_str()), 0);
    }
    stop = true;
  });
  size_t failures = 0;
  while (!stop) {
    try {
      failures += Open("m/name", O_RDONLY).Read(0, 9) == "text\n" ? 0U : 1U;
    } catch (const std::system_error&) {
      ++failures;
    }
  }
  replacer.join();
  EXPECT_EQ(failures, 0U);
}

// What the race above meets once in a while: the kernel has the inode, and opens it late.
TEST_P(MountWaits, AFileThatWasLookedUpOpensAfterItHasLostItsName) {
  Do("echo old >m/name; echo new >m/next");
  const Descriptor path = Open("m/name", O_PATH);
  Do("mv m/next m/name; sync m; sleep 1");
  EXPECT_EQ(Descriptor("/proc/self/fd/" + std::to_string(*path), O_RDONLY).Read(0, 9), "old\n");
}

TEST_P(MountWaits, DegradedItGoesOnWhenADisksPathVanishes) {
  StopServer();
  StartServer("rw,degraded");
  EXPECT_EQ(Do("echo one >m/a; sync m; mv d3 away; echo two >m/b; sync m; cat m/a m/b"),
            "one\ntwo");
  EXPECT_THAT(StopServer(), testing::HasSubstr("less protection"));
}

using MountOnSickDisks = SickDisks;
WEFT_SUITE_ON_BOTH_BACK_ENDS(MountOnSickDisks);

// The deadline is far beyond the test's patience, so the read can only have gone past the commit.
TEST_P(MountOnSickDisks, ReadsGoOnWhileACommitWaitsForAFrozenDisk) {
  if (!WEFT_HAS_FUSE) GTEST_SKIP() << "weft was built without libfuse3";
  AddRealDisks("d1");
  Init("-k 4 -m 2 d{1..7}");
  Write("old", kMiB);
  Do("weft put p old; mkdir m");
  commands_.push_back(Start({"mount", "-fw", "p", "m"}, "200"));
  ASSERT_TRUE(Eventually([&] { return RunShell("mountpoint m", Options()).exit_code == 0; }));
  Do("echo text >m/new; sync m; fsfreeze -f d1");
  Child writer([&] {
    const Descriptor file(folder_ / "m/new", O_WRONLY);
    file.Write(0, "TEXT");
    file.Sync();
  });
  EXPECT_TRUE(Eventually([&] { return Do("timeout 20 cat m/new") == "TEXT"; }));
  Do("sleep 0.2; timeout 20 cmp m/old old; timeout 20 ls -l m");
  EXPECT_FALSE(writer.HasEnded());
  Do("fsfreeze -u d1");
  EXPECT_TRUE(writer.Succeeds());
  Do("weft unmount m");
  EXPECT_EQ(commands_.back()->Wait().exit_code, 0);
}

}  // namespace
}  // namespace weft::test
