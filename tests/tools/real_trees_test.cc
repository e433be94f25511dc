// What a copy keeps of a real tree, and what it says of the rest.
#include <sys/stat.h>

#include <csignal>

#include "tests/tools/tree_fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

using WholeTrees = TreeFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(WholeTrees);

TEST_P(WholeTrees, EveryKindOfFileComesBackAlsoWithoutADisk) {
  WEFT_REQUIRE(kCanSetAcls);
  Write("tree/sub/large", kSegment + 5000);
  ASSERT_EQ(mknod((folder_ / "tree/socket").c_str(), S_IFSOCK | 0640, 0), 0);
  Do(R"(cd tree; mkfifo pipe; ln -s sub/large link; ln sub/large first; ln pipe sub/pipe; ln -P link sub/link
        echo secret >acl; chmod 600 acl; setfacl -m u:1700:rw acl; setfacl -m g:1701:r pipe
        setfattr -n user.empty acl; setfattr -n user.bytes -v 0x00ff00 sub; setfattr -n user.top -v 1 .
        setfacl -d -m g:1701:rx sub; chmod 444 first; chmod 2750 sub
        for i in {1..9}; do echo $i | dd of=holes bs=64k seek=$i status=none; done; truncate -s 1M holes
        truncate -s 3M void)");
  Works(R"(cd tree; mknod null c 1 3; mknod disk b 7 300; echo >own; chown -h 12:34 own link
           chmod 6755 own; setfattr -h -n trusted.a -v b link)");
  EXPECT_EQ(Expect(0, "weft put -q p tree; weft get -q p tree copy").err, "");
  EXPECT_EQ(Differences("tree", "copy"), "");
  EXPECT_EQ(Differences("copy", "tree"), "");
  Expect(0, "weft put p tree --update", "Stored 0 files");
  Expect(0, "weft put p tree --checksum", "Stored 0 files");
  Do("rm -r d2; weft get p tree degraded; weft get p tree copy --force");
  EXPECT_EQ(Differences("tree", "degraded"), "");
  EXPECT_EQ(Differences("tree", "copy"), "");
  EXPECT_EQ(Do(R"(weft ls p tree --json | jq -c '[.[] | select(.name | test("first|pipe|socket"))
                                                      | [.type, .links]]')"),
            R"([["file",2],["fifo",2],["socket",1]])");
  EXPECT_THAT(Do("weft ls -l p tree/socket"), testing::StartsWith("srw-r-----"));
}

TEST_P(WholeTrees, HolesTakeNoSpaceOnEitherSideAndAreNotRead) {
  Do(R"(truncate -s 1T image; echo x >>image; echo y | dd of=image bs=1G seek=5 conv=notrunc
        truncate -s +1G image; timeout 20 weft put p image; timeout 20 weft get p image copy
        timeout 20 weft put p image --checksum)");
  EXPECT_LT(Number("du -skc d? copy | tail -1 | cut -f1"), 1000U);
  EXPECT_EQ(Do("stat -c %s copy"), Do("stat -c %s image"));
  for (const std::string offset : {"5368709000", "1099511627000"}) {
    Do("at=" + offset + R"(; part() { dd if=$1 bs=9000 count=1 iflag=skip_bytes skip=$at; }
       weft get p image - --offset $at --length 9000 | cmp - <(part image)
       weft get p image part -f --offset $at --length 9000; cmp part <(part image)
       cmp part <(part copy); grep -q '[xy]' part)");
  }
}

TEST_P(WholeTrees, AFileWithThousandsOfHolesIsExact) {
  std::string content;
  for (int i = 0; i < 4200; ++i) content += std::to_string(i) + std::string(8189, '\0');
  WriteFile(folder_ / "dense", content);
  Do(R"(rm -r p d?; weft init p -k 2 -m 1 d1 d2 d3; mkdir tree; cp --sparse=always dense tree/holes
        echo after >tree/next; weft put p tree; weft get p tree copy; diff -r tree copy
        weft get p tree/holes - | cmp - dense)");
}

using RealTrees = TreeFixture;
WEFT_SUITE_ON_ONE_BACK_END(RealTrees);

TEST_P(RealTrees, HardLinksAreStoredOnceAndLinkedAgain) {
  Write("tree/0", kMiB);
  Expect(0, "for i in {1..6}; do ln tree/0 tree/$i; done; weft put p tree", "7 files, 1.00 MiB");
  EXPECT_LT(Number("du -skc d? | tail -1 | cut -f1"), 2000U);
  EXPECT_EQ(Do("weft get p tree copy; stat -c %h copy/6; cmp copy/6 tree/0"), "7");
  EXPECT_EQ(Do("weft ls p tree --json | jq -c '[.[].inode] | unique | length'"), "1");
}

TEST_P(RealTrees, ANameStoredOverAHardLinkLeavesTheOtherNames) {
  WEFT_REQUIRE("which rsync");
  Do(R"(mkdir tree; cd tree; echo old >a; for name in b c d e; do ln a $name; done
        weft put ../p ../tree; weft mv ../p tree/e outside; rm e
        echo new | weft put ../p - tree/a; weft get ../p tree/b - | cmp - b
        cp -p b same; mv same b; cp -p c same; mv same c; chmod 600 c; weft put ../p ../tree -u)");
  EXPECT_EQ(Do("weft ls p outside --json | jq '.[0].mode'"),
            Do("echo $((8#$(stat -c %a tree/a)))"));
  Do("weft get p tree copy");
  EXPECT_EQ(Differences("tree", "copy") + Differences("copy", "tree"), "");
}

TEST_P(RealTrees, UpdateBringsModesAndAttributesUpToDateWithoutTheBytes) {
  WEFT_REQUIRE(kCanSetAcls);
  Write("tree/file", 100);
  Expect(0, R"(setfattr -n user.old tree tree/file; weft put -q p tree
               setfattr -x user.old tree tree/file; setfacl -m u:1700:r tree tree/file
               weft put p tree -u; weft get -q p tree copy)",
         "Stored 0 files");
  EXPECT_EQ(Differences("tree", "copy"), "");
}

TEST_P(RealTrees, ADefaultAclOfTheDestinationLetsNobodyIn) {
  WEFT_REQUIRE(kCanSetAcls);
  Write("tree/sub/file", 10);
  Do(R"(mkfifo tree/pipe; weft put p tree; mkdir shared; setfacl -d -m u:1700:rwx shared
        weft get p tree shared/tree; weft get p tree/sub/file shared/file)");
  EXPECT_EQ(Do("getfacl -sR shared/*"), "");
}

TEST_P(RealTrees, WhereAclsCannotBeHeldAccessIsNeverWider) {
  WEFT_REQUIRE(kCanSetAcls);
  WEFT_REQUIRE(kCanMount);
  Do(R"(mkdir tree plain; cd tree; touch grants denies; chmod 600 grants; chmod 644 denies
        setfacl -m u:1700:rw grants; setfacl -m u:1700:- denies; setfattr -n user.a denies
        weft put ../p ../tree)");
  const RunResult result = ExpectWithMounts(
      0, "mount -t ramfs none plain; weft get p tree plain; stat -c %a plain/*", "ACL of 2 files");
  EXPECT_EQ(result.out, "600\n600\n");
  EXPECT_THAT(result.err, HasSubstr("extended attributes of 1 file;"));
}

TEST_P(RealTrees, AnAttributeOfTheLargestSizeIsKept) {
  WEFT_REQUIRE(kCanMount);
  const std::string make = R"(mkdir -p big; mount -t tmpfs none big; touch big/file
      setfattr -n trusted.a -v 0s$(head -c 65536 /dev/urandom | base64 -w0) big/file)";
  WEFT_REQUIRE("which setfattr");
  ExpectWithMounts(0, make + R"(
      weft put p big/file; weft get p file big/copy
      cmp <(getfattr --only-values -n trusted.a big/file) <(getfattr --only-values -n trusted.a big/copy))");
  ExpectWithMounts(1, make + R"(
      for i in {100..360}; do setfattr -n trusted.$i$(printf %0240d 0) big/file; done
      weft put p big/file)",
                   "past 65536 bytes");
}

TEST_P(RealTrees, OwnersThatCannotBeSetGiveOneWarningWithACount) {
  Write("tree/a", 10);
  Write("tree/b", 10);
  WEFT_REQUIRE("unshare -r true; chown 12:34 tree/a tree/b");
  const RunResult result =
      Expect(0, "chmod 4755 tree/a; weft put -q p tree; unshare -r weft get -q p tree copy",
             "owner of 2 files, so setuid or setgid is left off 1 file");
  EXPECT_EQ(std::ranges::count(result.err, '\n'), 1);
  EXPECT_EQ(Do("stat -c %a copy/a"), "755");
}

TEST_P(RealTrees, TwoNamesThatAreOneAtTheDestinationAreNamed) {
  WEFT_REQUIRE(kCanUseFuse);
  WEFT_REQUIRE("which mount.exfat-fuse; truncate -s 8M image; mkfs.exfat image; losetup -f");
  Do(R"(mkdir -p tree/Dir tree/dir fat; cd tree; echo 1 >README; echo 2 >readme; echo 3 >Dir/x
        echo 4 >dir/x; echo 5 >other; ln other same; weft put ../p ../tree)");
  const RunResult result = ExpectWithMounts(0, R"(
      loop=$(losetup -f --show image); trap 'umount fat; losetup -d $loop' EXIT
      mount.exfat-fuse $loop fat >&2
      for run in 1 2; do
        weft get p tree fat/copy --force || echo exit $?
        cat fat/copy/{README,Dir/x,same}
      done)");
  EXPECT_EQ(result.out, "exit 1\n1\n3\n5\nexit 1\n1\n3\n5\n");
  EXPECT_THAT(result.err, testing::AllOf(HasSubstr("copy/readme: not written"),
                                         HasSubstr("copy/dir: not written"),
                                         HasSubstr("hard links of 1 file")));
}

TEST_P(RealTrees, ASlashLeadsThroughASymlinkAndAnEmptyDirectoryNeedsNoForce) {
  Write("tree/file", 10);
  Do(R"(weft put p tree; mkdir big; ln -s big link; weft get p tree link/; test -L link
        rm big/file; touch big/other; weft get p tree link/ --force; test -L link
        cmp big/file tree/file; ln -s nowhere dangling)");
  ExpectRefusal(1, "weft get p tree big", "--force");
  ExpectRefusal(1, "weft get p tree dangling/ --force", "dangling/");
  ExpectRefusal(1, "weft get p tree/file link/ --force", "is a directory");
}

TEST_P(RealTrees, WhatAKilledGetLeavesGoesWithTheNextButNotWhatOneIsWriting) {
  WEFT_REQUIRE("strace -o /dev/null true");
  Write("tree/file", 5000);
  const std::string killed = "strace -o /dev/null -e inject=utimensat:signal=";
  Do("weft put p tree; mkdir out");
  for (const std::string get : {"weft get p tree copy", "weft get p tree/file out/file"}) {
    Expect(128 + SIGKILL, std::string(killed).append("KILL ").append(get));
    EXPECT_NE(Do("find copy out -name '*.partial'"), "");
    EXPECT_EQ(Do(get + "; find copy out -name '*.partial'"), "");
  }
  Expect(128 + SIGHUP, killed + "HUP weft get p tree hup");
  EXPECT_EQ(Do("find . -name '*.partial'"), "");
  Do("live=out/.weft-0123456789abcdef.partial; flock $live weft get p tree/file out/b; rm $live");
}

TEST_P(RealTrees, OnFuseEachFileAndDirectoryIsSynced) {
  WEFT_REQUIRE(kCanUseFuse);
  WEFT_REQUIRE("which bindfs; strace -o /dev/null true");
  Write("tree/sub/a", 10);
  Write("tree/b", 10);
  // The daemon's calls are what reaches the disk.
  ExpectWithMounts(0, R"(
      weft put p tree; mkdir real fuse
      strace -f -y -o calls -e fsync,fdatasync bindfs -f real fuse &
      trap 'umount fuse; wait' EXIT
      until mountpoint -q fuse; do sleep 0.02; done
      strace -f -y -o ours -e fsync,fdatasync weft get p tree fuse/copy)");
  EXPECT_EQ(Number("grep -c 'partial>' calls"), 2U);
  EXPECT_EQ(Number("grep -cE 'fuse(/copy|/copy/sub)?>' ours"), 3U);
}

TEST_P(RealTrees, GetUpdateWritesOnlyWhatDiffers) {
  WEFT_REQUIRE("which rsync");
  for (const char* name : {"tree/kept", "tree/changed", "tree/sub/gone"}) Write(name, 5000);
  Do(R"(ln tree/kept tree/twin; ln -s kept tree/link; weft put p tree; weft get p tree copy -u
        rm -r copy/sub copy/twin; echo >>copy/changed; stat -c %i copy/kept >inode)");
  Expect(0, "weft get p tree copy --update", "Read 3 files, 9.77 KiB, 2 unchanged");
  EXPECT_EQ(Differences("tree", "copy"), "");
  Expect(0, "stat -c %i copy/twin | cmp - inode; weft get p tree copy -u", "5 unchanged");
  ExpectRefusal(2, "weft get p tree/kept part -u --length 1", "--update");
  ExpectRefusal(2, "weft get p tree/kept - -u", "--update");
}

TEST_P(RealTrees, GetAndLsReadFromASnapshot) {
  Do(R"(echo old | weft put p - dir/file; weft snapshot create p then
        echo new | weft put p - dir/file; echo | weft put p - dir/later)");
  EXPECT_EQ(Do("weft ls p -r --snapshot then"), "dir\ndir/file");
  EXPECT_EQ(Do("weft get p dir --snapshot then; cat dir/*; weft get p dir/file - --snapshot then"),
            "old\nold");
  ExpectRefusal(1, "weft ls p --snapshot never", "no such snapshot");
  ExpectRefusal(2, "weft get p dir out --snapshot ''", "needs a name");
}

TEST_P(RealTrees, ATreeThatIsDeeperThanAnyPathIsListedAndNamed) {
  Do(R"(deep=$(for i in {1..12}; do printf '%0250d/' $i; done)
        echo 1 | weft put p - a/${deep}file; echo 2 | weft put p - top/${deep}near
        weft mv p a top/${deep}a)");
  EXPECT_GT(Number("weft ls p -r | wc -L"), 6000U);
  Expect(1, "weft get p top", "past 4095 bytes");
  EXPECT_EQ(Do("find top -name near -execdir cat {} +"), "2");
  Expect(0, "weft rm p -r top", "Removed 2 files");
}

}  // namespace
}  // namespace weft::test
