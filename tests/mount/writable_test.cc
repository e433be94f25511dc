#include <unistd.h>

#include "tests/mount/fixture.h"
#include "weft/pool.h"

namespace weft::test {
namespace {

using WritableMount = MountFixture;
WEFT_SUITE_ON_ONE_BACK_END(WritableMount, "posix");

TEST_P(WritableMount, GitAndRsyncWorkAndTheResultOutlastsTwoDisks) {
  if (Lacks("git")) GTEST_SKIP() << "git is not installed";
  PutTree();
  Do(R"(ln tree/large tree/hard; ln -s large tree/soft; mkfifo tree/pipe; truncate -s 9M tree/sparse
        rsync -aHS tree/ m/copy; cd m/copy
        git() { command git -c user.name=a -c user.email=a@example.org -c safe.directory='*' "$@"; }
        git init -q; git add small large; git commit -qm one; git mv small moved; git commit -qm two
        git gc -q; git checkout -q HEAD~)");
  StopServer();
  Do("rm -r d2 d5");
  StartServer("ro");
  Do("git -c safe.directory='*' -C m/copy fsck --strict");
  EXPECT_EQ(Do("rsync -aHnci -O --exclude small tree/ m/copy; diff -r tree/small m/copy/small"),
            "");
  EXPECT_EQ(Do("stat -c %b m/copy/sparse"), "0");
}

TEST_P(WritableMount, FioVerifiesRandomWritesByEveryPath) {
  if (Lacks("fio")) GTEST_SKIP() << "fio is not installed";
  const std::string fio = R"(fio --directory=m --size=1M --rw=randwrite --bsrange=4k-64k \
      --verify=crc32c --verify_fatal=1 --verify_state_save=0 --end_fsync=1 $only \
      --name=plain --name=direct --direct=1 --name=mapped --ioengine=mmap)";
  Do(fio);
  StopServer();
  StartServer();
  Do("only=--verify_only; " + fio);
}

TEST_P(WritableMount, WithSyncEveryChangeOutlastsAKill) {
  StopServer();
  for (const char* change : {"mkdir m/a", "mv m/a m/b", "echo text >m/file", "ln m/file m/link",
                             "chmod 600 m/file", "truncate -s 2 m/link", "rm m/file"}) {
    StartServer("rw,sync");
    const std::string describe = "find m -printf '%p %m %s\\n' | sort";
    const std::string before = Do(change + ("; " + describe));
    KillServer();
    StartServer("ro");
    EXPECT_EQ(Do(describe), before) << change;
    StopServer();
  }
}

TEST_P(WritableMount, AFileThatIsRenamedOverAnotherIsOldOrNewAfterAKill) {
  Write("old", 100'000);
  Write("new", 200'000);
  Do("cp old m/file; sync m/file");
  Process client({"bash", "-ec", R"(
    while :; do for f in new old; do cp $f m/next; mv m/next m/file; done; echo round >&2; done)"},
                 Options());
  ASSERT_TRUE(client.WaitForMessage("round"));
  Do("weft snapshot create p midway");  // It forces a commit at whatever moment this is.
  KillServer();
  client.Wait();
  Do("weft get p file got; cmp -s got old || cmp got new");
}

TEST_P(WritableMount, OtherCommandsRunBesideAWriterAndItShowsTheirWork) {
  PutTree();
  Process client({"bash", "-ec", R"(
    exec >m/log; echo started >&2
    for ((i = 0; ; ++i)); do echo $i; [[ ! -e stop ]] || break; sleep 0.1; done; echo $i >count)"},
                 Options());
  ASSERT_TRUE(client.WaitForMessage("started"));
  Do(R"(trap "touch stop" EXIT; weft put p tree again; diff -r tree m/again
        weft scrub p; weft add-disk p d7; weft restripe p -k 3 -m 2
        mv d3 gone; weft rebuild p --replace d3 d3)");
  const RunResult result = client.Wait();
  ASSERT_EQ(result.exit_code, 0) << result;
  Do("seq 0 $(<count) | cmp - m/log; diff -r tree m/tree");
  StopServer();
  EXPECT_EQ(Status(".state"), "healthy");
}

TEST_P(WritableMount, SnapshotsAreThereUnlistedAndUnchangeable) {
  Do("echo old >m/file; ln m/file m/link; weft snapshot create p then; echo new >m/file");
  EXPECT_EQ(Do("ls -A m m/.snapshots | xargs; cat m/.snapshots/then/link m/link"),
            "m: file link m/.snapshots: then\nold\nnew");
  Do("[[ m/.snapshots/then/file -ef m/.snapshots/then/link && ! m/file -ef m/.snapshots/then/file "
     "]]");
  for (const char* script : {"echo >m/.snapshots/then/file", "rm m/.snapshots/then/file",
                             "mkdir m/.snapshots/new", "rmdir m/.snapshots"}) {
    Expect(1, script, "Read-only");
  }
  EXPECT_EQ(Do(R"(exec 3<m/.snapshots/then/file; weft snapshot delete p then >&2
                  ls m/.snapshots; cat <&3)"),
            "old");
}

TEST_P(WritableMount, AStoredNameHidesTheDirectoryOfSnapshots) {
  Do("weft snapshot create p then; echo mine | weft put p - .snapshots/file");
  EXPECT_TRUE(Eventually(
      [&] { return Do("ls -A m m/.snapshots | xargs") == "m: .snapshots m/.snapshots: file"; }));
  EXPECT_EQ(Do("cat m/.snapshots/file; weft get p .snapshots/file -"), "mine\nmine");
}

TEST_P(WritableMount, AclsAndSetGidAreInheritedAndFollowTheMode) {
  if (Lacks("setfacl")) GTEST_SKIP() << "acl is not installed";
  if (RunShell("touch probe; setfacl -m u:1:r probe", Options()).exit_code != 0) {
    GTEST_SKIP() << "the temporary folder has no ACLs to compare with";
  }
  const std::string script = R"(
    mkdir top; chmod g+s top; setfacl -m u:1:rwx,d:u:1:rwx,d:g:2:r,d:o::- top; umask 077
    mkdir top/sub; touch top/{a,b,c}; ln -s a top/link; mkfifo top/pipe; touch plain
    chmod 604 top/a; setfacl -b top/b; setfacl -m m::r top/c; setfacl -k top/sub; touch top/sub/d)";
  const std::string describe =
      "; for f in plain top top/* top/*/*; do stat -c %A $f; getfacl -n $f; done";
  const std::string expected = Do("mkdir plain; cd plain" + script + describe);
  EXPECT_EQ(Do("cd m" + script + describe), expected);
  StopServer();
  StartServer("ro");
  EXPECT_EQ(Do("cd m" + describe), expected);
}

TEST_P(WritableMount, OtherUsersAreCheckedAndTheirWritesDropSetUid) {
  if (geteuid() != 0) GTEST_SKIP() << "acting as another user takes root";
  StopServer();
  StartServer("rw,allow_other");
  const std::string other =
      "cd m; other() { setpriv --reuid 1 --regid 1 --clear-groups \"$@\"; }; ";
  Expect(1, other + "other touch refused", "Permission denied");
  EXPECT_EQ(Do(other + R"(touch early late; chmod 4777 early; exec 3>>late; chmod 4777 late
                          other sh -c 'echo >>early; echo >&3'; sleep 0.2; stat -c %a early late
                          mknod null c 1 3; stat -c %F,%t,%T null)"),
            "777\n777\ncharacter special file,1,3");
}

TEST_P(WritableMount, AFormat1PoolIsReadAsItIsAndConvertedByTheFirstWrite) {
  StopServer();
  Do("cp -r " WEFT_SOURCE_DIR "/tests/pool/format1/disk? .; rm p; weft assemble p disk?");
  const std::string describe = R"(find m -type f ! -name new -printf '%i ' -exec cksum {} \;)";
  StartServer();
  const std::string before = Do(describe);
  EXPECT_THAT(before, testing::HasSubstr(" m/"));
  EXPECT_EQ(Pool(folder_ / "p").Status().format, 1U);
  Do("echo >m/new; sync m");
  EXPECT_EQ(Pool(folder_ / "p").Status().format, 3U);
  EXPECT_EQ(Do(describe), before);
}

}  // namespace
}  // namespace weft::test
