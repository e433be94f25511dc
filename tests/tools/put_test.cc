// The flags of put, its sources, its turns; and mv.
#include <fcntl.h>

#include <atomic>
#include <csignal>
#include <fstream>
#include <thread>

#include "tests/tools/tree_fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

using Put = TreeFixture;
WEFT_SUITE_ON_ONE_BACK_END(Put);

TEST_P(Put, DeleteMirrorsAndADryRunSaysSoFirst) {
  for (const char* name : {"kept", "gone", "old/a", "old/sub/b", "was_file", "was_dir/c"}) {
    Write(std::string("tree/") + name, 10);
  }
  Do(R"(weft put p tree; cd tree; rm -r gone old was_*; mkdir was_file; echo >was_file/d
        echo >was_dir)");
  Expect(1, "weft put p tree -u", "tree/was_file is a file in the pool");
  ExpectRefusal(1, "weft put p tree/was_file tree/was_file", "--delete");
  const std::string before = Fingerprint("d?");
  const RunResult dry = Expect(0, "weft put p tree -u --delete -n | sort", "Would store 2 files");
  EXPECT_EQ(Fingerprint("d?"), before);
  EXPECT_EQ(dry.out,
            "remove tree/gone\nremove tree/old\nremove tree/was_dir\nremove tree/was_file\n"
            "store tree/was_dir\nstore tree/was_file/d\n");
  const RunResult real =
      Expect(0, "weft put p tree -u --delete -v | sort", "1 unchanged, 5 removed");
  EXPECT_EQ(real.out, dry.out);
  EXPECT_THAT(dry.err, HasSubstr("1 unchanged, 5 removed"));
  ExpectTreeIsExact();
  ExpectRefusal(1, "weft put p tree/kept / --delete", "is a directory");
  ExpectRefusal(1, "weft put p tree/kept tree/ --delete", "is a directory");
}

TEST_P(Put, DeleteSparesWhatIsExcludedOrUnreadableAndAllIfTheSourceIsEmpty) {
  for (const char* name : {"a.o", "old/b.o", "old/c", "closed/d", "dir/e.o", "kept"}) {
    Write(std::string("tree/") + name, 10);
  }
  Do("weft put p tree; mkdir empty; weft ls p -r >all");
  Expect(0, "weft put p empty tree --delete; weft ls p -r | cmp - all", "nothing is removed");
  ExpectRefusal(1, "weft put p absent tree --delete", "absent");
  const std::string as_user =
      geteuid() == 0 ? "setpriv --bounding-set -dac_override,-dac_read_search " : "";
  Do("cd tree; rm -r a.o old dir closed/d; chmod 0 closed; touch dir");
  Expect(1, as_user + "weft put p tree --delete --exclude '*.o'", "2 failures");
  EXPECT_EQ(Do("weft ls p -r --json | jq -r '.[] | select(.type == \"file\") | .name' | xargs"),
            "tree/a.o tree/closed/d tree/dir/e.o tree/kept tree/old/b.o");
}

TEST_P(Put, ChecksumFindsWhatSizeAndMtimeHide) {
  Write("tree/changed", kSegment + 100);
  Write("tree/touched", 100);
  Do(R"(truncate -s 1M tree/filled; weft put p tree; touch -r tree/changed when
        echo x | dd of=tree/changed bs=256k seek=1 conv=notrunc; touch -r when tree/changed
        touch -r tree/filled when; echo x | dd of=tree/filled bs=4k seek=9 conv=notrunc
        touch -r when tree/filled)");
  Expect(0, "weft put p tree --update", "Stored 0 files");
  EXPECT_EQ(Do("touch -d 2001-01-01 tree/touched; weft put p tree --checksum -v"),
            "store tree/changed\nstore tree/filled");
  ExpectTreeIsExact();
}

TEST_P(Put, UpdateLooksOnlyAtTheShardsOfItsOwnFiles) {
  WEFT_REQUIRE("strace -o /dev/null true");
  Write("other", 6 * kSegment);
  Write("file", 10);
  Do("weft put p other; weft put p file; strace -f -y -o calls weft put p file --update");
  EXPECT_EQ(Do("grep -c 'getdents.*/segments' calls || true"), "0");
  EXPECT_EQ(Number("grep -oE 'segments/[0-9a-f]{16}' calls | sort -u | wc -l"), 1U);
  Expect(0, "rm d1/segments/* d2/segments/*; weft put p file --update", "Stored 1 file");
}

TEST_P(Put, OneFileSystemKeepsAMountPointAndRemovesNothingBelowIt) {
  WEFT_REQUIRE(kCanMount);
  Write("tree/other/earlier", 10);
  ExpectWithMounts(0, R"(weft put p tree; mount -t tmpfs none tree/other; touch tree/other/new
                         weft put p tree -x --delete; weft put p tree again -x)");
  EXPECT_EQ(Do("weft ls p -r | xargs"), "again again/other tree tree/other tree/other/earlier");
}

TEST_P(Put, AMountOfThePoolInsideTheSourceIsSkipped) {
  WEFT_REQUIRE(kCanUseFuse);
  if (!WEFT_HAS_FUSE) GTEST_SKIP() << "built without FUSE";
  Write("tree/file", 10);
  ExpectWithMounts(0, R"(
      weft init q e1 e2; weft put q tree/file; weft put p tree; mkdir tree/{own,other}
      trap 'umount tree/own tree/other' EXIT; weft mount p tree/own; weft mount q tree/other
      weft put p tree)",
                   "tree/own: skipped");
  EXPECT_EQ(Do("weft ls p -r | xargs"), "tree tree/file tree/other tree/other/file");
}

TEST_P(Put, ACommandThatFailsReplacesNothingAndAnEmptyPipeWarns) {
  Write("large", 6 * kSegment);
  Do("weft put p - dump --from-command 'echo good'");
  const std::vector<std::string> shards = Shards("d?");
  Expect(1, "weft put p - dump --from-command 'cat large; exit 3'", "exited with 3");
  Expect(1, "weft put p - dump --from-command 'echo bad; kill $$'", "signal 15");
  Expect(1, "weft put p - dump --from-command no-such-program", "exited with 127");
  EXPECT_EQ(Shards("d?"), shards);
  EXPECT_EQ(Do("weft get p dump -"), "good");
  ExpectRefusal(1, "weft put p - dump/below --from-command 'touch ran'", "dump is a file");
  ExpectRefusal(2, "weft put p large --from-command true", "SOURCE");
  ExpectRefusal(2, "weft put p - dump --delete", "stdin");
  Expect(0, "weft put p - dump </dev/null", "replaces the 5 bytes of dump");
  EXPECT_THAT(Do("weft put --help"), HasSubstr("--from-command 'pg_dump"));
}

TEST_P(Put, ANameThatIsAnotherLocalFileGivesAWarning) {
  Expect(0, "echo a >a.jpg; echo b >b.jpg; weft put p *.jpg", "another local file");
  EXPECT_EQ(Expect(0, "weft put -q p a.jpg a.jpg; weft put -q p a.jpg c.jpg").err, "");
}

TEST_P(Put, AStreamTakesItsModeFromTheUmask) {
  EXPECT_EQ(Do("umask 077; echo x | weft put p - dir/f; weft ls p -rl | cut -c1-10"),
            "drwx------\n-rw-------");
}

TEST_P(Put, AnAbsolutePatternExcludes) {
  Write("s/private/key", 10);
  Write("s/public/private", 10);
  Do("weft put p $PWD/s --exclude $PWD/s/private; weft put p s t --exclude $PWD/s/private/");
  EXPECT_EQ(Do("weft ls p -r | xargs"), "s s/public s/public/private t t/public t/public/private");
}

TEST_P(Put, ALogThatGrowsIsStoredToItsLengthAtOpening) {
  Write("log", 8 * kSegment);
  std::atomic<bool> stop = false;
  std::thread writer([&] {
    std::ofstream log(folder_ / "log", std::ios::app);
    for (int line = 0; !stop; usleep(200)) log << ++line << std::endl;
  });
  Do("weft put p log; weft get p log copy");
  stop = true;
  writer.join();
  const std::string copy = ReadFile(folder_ / "copy");
  const std::string log = ReadFile(folder_ / "log");
  EXPECT_TRUE(log.starts_with(copy) && copy.size() >= 8 * kSegment && copy.size() < log.size());
}

TEST_P(Put, ItWaitsForALeaseToBreakAndLetsOthersWrite) {
  Write("file", 10);
  const int holder = open((folder_ / "file").c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  fcntl(holder, F_SETSIG, SIGURG);  // Which is ignored.
  if (fcntl(holder, F_SETLEASE, F_WRLCK) != 0) GTEST_SKIP() << "no leases here";
  Process put = StartWeft({"put", "p", "file"}, Options());
  EXPECT_TRUE(Eventually([&] { return fcntl(holder, F_GETLEASE) != F_WRLCK; }));
  Do("echo | timeout 20 weft put p - small");
  EXPECT_EQ(write(holder, "cached", 6), 6);
  close(holder);
  EXPECT_EQ(put.Wait().exit_code, 0);
  Do("weft get p file - | cmp - file");
}

TEST_P(Put, AColdFileOfAnotherUserIsReadAroundTheCache) {
  Write("file", 4 * kMiB);
  WEFT_REQUIRE(R"(chown 12 file; sync file; dd if=file iflag=nocache count=0
                  dd if=file iflag=direct bs=4k count=1 >/dev/null
                  test $(fincore -nbo RES file) = 0)");
  Do("setpriv --bounding-set -dac_override,-fowner weft put p file");
  EXPECT_LT(Number("fincore -nbo RES file"), kMiB);
}

TEST_P(Put, MvRenamesAndRefusesWhatWouldLoseATree) {
  Do(R"(mkdir -p tree/{full,empty}; cd tree; echo 1 >full/a; echo 2 >b; echo 3 >c; ln c twin
        weft put ../p ../tree)");
  ExpectRefusal(1, "weft mv p absent new/name", "absent");
  ExpectRefusal(1, "weft mv p / new", "root");
  ExpectRefusal(1, "weft mv p tree tree/full/new/below", "into itself");
  ExpectRefusal(1, "weft mv p tree/b tree/full", "tree/full/b");
  ExpectRefusal(1, "weft mv p tree/b new/", "new/b");
  ExpectRefusal(1, "weft mv p tree/empty tree/full", "is a directory");
  ExpectRefusal(1, "weft mv p tree/full tree/b", "is a file");
  ExpectRefusal(1, "weft mv p tree/c tree/b/new/c", "is a file");
  ExpectRefusal(1, "weft mv p tree/b ./tree//b", "one name");
  ExpectRefusal(1, "weft mv p tree/b tree/c --no-replace", "exists");
  const std::vector<std::string> shards = Shards("d?");
  Do(R"(weft mv p tree/twin tree/c; weft mv p tree/b tree/c; weft mv p tree/full tree/empty
        weft mv p tree new/place)");
  EXPECT_EQ(Do("weft ls p -r | xargs; weft get p new/place/c -"),
            "new new/place new/place/c new/place/empty new/place/empty/a\n2");
  EXPECT_EQ(Shards("d?"), shards);
}

using PutTurns = TreeFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(PutTurns);

TEST_P(PutTurns, OthersWriteWhileAPipeStallsAndTheStreamIsExact) {
  const std::string content = Write("content", 5 * kSegment + 777);
  RunOptions options = Options();
  options.pipe_input = true;
  Process put = StartWeft({"put", "p", "-", "dir/stream"}, options);
  const size_t more_than_a_pipe_holds = kMiB + 100'001;
  put.Write(content.substr(0, more_than_a_pipe_holds));
  Do("echo | timeout 20 weft put p - dir/small; timeout 20 weft rm p -r dir; weft compact p");
  put.Write(content.substr(more_than_a_pipe_holds));
  Do("timeout 20 flock d1 true");
  EXPECT_EQ(put.Wait().exit_code, 0);
  Do("weft get p dir/stream - | cmp - content");
}

TEST_P(PutTurns, ACommandMayItselfWriteToThePool) {
  Do("timeout 20 weft put p - outer --from-command 'echo 1; echo 2 | weft put p - inner; echo 3'");
  EXPECT_EQ(Do("weft get p outer -; weft get p inner -"), "1\n3\n2");
}

// Each rename is delayed, so that the put takes seconds however fast the machine is.
TEST_P(PutTurns, AKilledPutOfOneFileContinues) {
  WEFT_REQUIRE("strace -o /dev/null true");
  Write("huge", 48 * kSegment);
  Process put({"strace", "-Df", "-o", "/dev/null", "-e", "inject=rename,renameat2:delay_enter=20ms",
               WeftPath(), "put", "p", "huge", "--update"},
              Options());
  ASSERT_TRUE(Eventually([&] { return Shards("d1").size() > 8; }));
  put.Signal(SIGKILL);
  ASSERT_EQ(put.Wait().exit_code, 128 + SIGKILL);
  EXPECT_EQ(Do("weft ls p"), "");
  Expect(0, "weft put p huge --update; weft get p huge - | cmp - huge", "going on from byte");
  EXPECT_EQ(Shards("d1").size(), 48U);
}

}  // namespace
}  // namespace weft::test
