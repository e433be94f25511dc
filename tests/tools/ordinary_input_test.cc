#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;
using testing::Not;

using OrdinaryInput = PoolFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(OrdinaryInput);

TEST_P(OrdinaryInput, SurvivesLosingTwoDisksRebuildingAndLosingTwoOthers) {
  Init();
  PutTree();
  EXPECT_EQ(ExpectTreeIsExact(), "");
  EXPECT_EQ(Status("[.state, .tolerates, .k, .m, .stored_bytes]"), R"(["healthy",2,4,2,581633])");
  Do("rm -r d2 d5");
  Expect(3, "weft status p");
  EXPECT_EQ(Status("[.state, .tolerates, .disks[1].state]"), R"(["degraded",0,"missing"])");
  EXPECT_THAT(ExpectTreeIsExact(), HasSubstr("d2"));
  Expect(3, "weft rebuild p");
  Do("weft rebuild p --replace d2 d2 --replace d5 d7; weft status p; rm -r d1 d6");
  ExpectTreeIsExact();
}

TEST_P(OrdinaryInput, SizesAroundEveryBoundaryAreExactHealthyAndDegraded) {
  Init();
  for (const size_t boundary : {size_t{1}, size_t{4}, kBlock, kStripe, kSegment}) {
    for (const size_t size : {boundary - 1, boundary, boundary + 1}) {
      Write("tree/" + std::to_string(size), size);
    }
  }
  WriteFile(folder_ / "tree/zeros", "x" + std::string(kStripe, '\0'));
  // Alone, a file's end is its segment's; in a tree, files share stripes.
  Do("weft put p tree; for file in tree/*; do weft put p $file alone/$file; done");
  for (const char* loss : {"true", "rm -r d1 d4"}) {
    Do(loss);
    ExpectTreeIsExact();
    Do("weft get p alone/tree alone; diff -r tree alone; rm -r alone");
  }
}

TEST_P(OrdinaryInput, AFileOver4GiBIsExactHealthyAndDegraded) {
  if (std::filesystem::space(folder_.path()).available < 12000 * kMiB) {
    GTEST_SKIP() << "too little space in " << folder_.path();
  }
  const std::string end = Write("end", kMiB);
  Do(R"(cp end huge; head -c 4095M /dev/zero >>huge; cat end >>huge; printf 'not the start' 1<>huge
        weft init p -k 8 -m 1 d{1..9}; weft put p huge)");
  EXPECT_TRUE(Expect(0, "weft get p huge - --offset 4G").out == end);
  Do("rm -r d3; weft get p huge - | cmp - huge");
}

TEST_P(OrdinaryInput, DirectoriesLinksModesAndTimesAreRestored) {
  Init();
  Write("tree/closed/file", 10);
  Do(R"(cd tree; mkdir empty; ln -s closed/file link; ln -s /no/where dangling; ln closed/file hard
        chmod 640 hard; chmod 555 closed; chmod 1777 empty
        touch -h -d '2001-02-03 04:05:06.123456789' link empty hard; touch -d 1960-01-01 closed
        weft put ../p ../tree)");
  ExpectTreeIsExact();
  EXPECT_EQ(Do("weft ls p tree/hard --json | jq -c '.[] | [.name, .type, .size, .mtime]'"),
            R"(["tree/hard","file",10,981173106])");
  EXPECT_THAT(Do("weft ls p -l tree"),
              testing::ContainsRegex("drwxrwxrwt .* 2001-02-03 04:05 tree/empty\n.*"
                                     "tree/link -> closed/file"));
}

TEST_P(OrdinaryInput, AnyNameMakesTheRoundTripAndStaysTextInJsonAndOnATerminal) {
  Init();
  for (const std::string& name :
       std::vector<std::string>{"a b", "new\nline", "-r", "🧵", "\xff\xfe", "\033[2J", "[a,b]",
                                std::string(255, 'n')}) {
    Write("tree/" + name, 10);
  }
  Do("weft put p tree; weft put p -- tree/-r -r; weft get p -- -r - | cmp - tree/-r");
  ExpectTreeIsExact();
  EXPECT_EQ(Do("weft ls p tree --json | jq -c '[length, .[].name_hex // empty]'"),
            R"([8,"747265652ffffe"])");
  RunOptions terminal = Options();
  terminal.terminal = true;
  EXPECT_THAT(RunWeft({"ls", "p", "tree"}, terminal).out,
              testing::AllOf(HasSubstr("new\\nline"), Not(HasSubstr("\033[2J"))));
}

TEST_P(OrdinaryInput, SpellingsOfANameMeanTheSame) {
  Init();
  Write("dir/file", 10);
  Do("weft put p dir/; weft put p ./dir; weft put p dir/file a//b; weft get p /a/b/ - | cmp - "
     "dir/file");
  EXPECT_EQ(Do("weft ls -r p"), "a\na/b\ndir\ndir/file");
  Do("weft get p ./a//b; cmp b dir/file; weft rm p -r dir/ a/b");
  EXPECT_EQ(Do("weft ls p --json a"), "[]");
}

TEST_P(OrdinaryInput, ThePoolsOwnDisksInsideTheSourceAreSkipped) {
  Write("tree/file", 10);
  Init("-k 2 -m 1 tree/d1 d2 d3");
  Expect(0, "weft put p tree", "tree/d1");
  EXPECT_EQ(Do("weft ls p -r"), "tree\ntree/file");
}

TEST_P(OrdinaryInput, GetNeverWritesThroughASymlinkInsideTheDestination) {
  Init();
  PutTree();
  Do("mkdir copy outside; echo mine >outside/file");
  Do("ln -s ../outside copy/small; ln -s ../outside/file copy/large");
  const std::string before = Fingerprint("outside");
  EXPECT_LE(RunWeft({"get", "p", "tree", "copy", "--force"}, Options()).exit_code, 1);
  EXPECT_EQ(Fingerprint("outside"), before);
}

TEST_P(OrdinaryInput, StreamsAndRangesAreExact) {
  Init();
  const std::string content = Write("file", kSegment + 5000);
  Do("cat file | weft put p - piped --threads 3; weft put p - empty </dev/null");
  Do("weft get p piped - | cmp - file; weft get p piped /dev/null; weft get p piped >(cmp - file)");
  EXPECT_EQ(Do("weft get p empty -"), "");
  for (const char* loss : {"true", "rm -r d2 d3"}) {
    Do(loss);
    for (const size_t offset : {size_t{0}, kBlock - 1, kSegment - 10, content.size() - 1}) {
      const std::string range = " --length 6000 --offset " + std::to_string(offset);
      EXPECT_TRUE(Expect(0, "weft get p piped -" + range).out == content.substr(offset, 6000));
      Do("weft get p piped part --force" + range);
      EXPECT_TRUE(ReadFile(folder_ / "part") == content.substr(offset, 6000));
    }
  }
}

TEST_P(OrdinaryInput, APoolFileFromWindowsWorksOrItsEncodingIsNamed) {
  Init();
  Do(R"({ printf '\xef\xbb\xbf'; sed 's/$/\r/' p; } >windows; weft status windows)");
  Do("mkdir elsewhere; cd elsewhere; weft status ../p");
  const RunResult result = RunShell("iconv -t UTF-16 p >wide; weft status wide", Options());
  if (result.exit_code != 0) {
    EXPECT_THAT(result.err, HasSubstr("UTF-16"));
  }
}

TEST_P(OrdinaryInput, UpdateSkipsUnchangedFilesAndExcludeSkipsMatches) {
  Init();
  PutTree();
  Write("tree/small/3", 3001);
  Write("tree/new", 5);
  Expect(0, "weft put p tree --update", "Stored 2 files, 2.94 KiB, 10 unchanged");
  ExpectTreeIsExact();
  Do("weft put p tree some --exclude 'small/[1-9]' --exclude 'l*e'");
  EXPECT_EQ(Do("weft ls p -r some"), "some/new\nsome/small\nsome/small/0");
  Do("weft put p tree top --exclude '/*[0-9]'; weft get p top top; diff -r tree/small top/small");
}

TEST_P(OrdinaryInput, AStoredCopyOfThePoolFileDoesNotReplaceIt) {
  Init();
  Write("tree/file", 10);
  Do("cp p tree; weft put p tree; weft add-disk p more; cp p now");
  Expect(1, "weft get p tree . --force", "is the pool file");
  Do("cmp p now; cmp file tree/file");
}

TEST_P(OrdinaryInput, TheNarrowestAndTheWidestCodesWork) {
  Write("tree/file", 3 * kBlock + 1);
  Do("weft init mirror -k 1 -m 2 m{1..3}; weft put mirror tree; rm -r m1 m3");
  Do("weft get mirror tree/file - | cmp - tree/file");
  Do("ulimit -Sn 1024; weft init p -k 200 -m 56 d{1..256}; weft put p tree; rm -r d{1..56}");
  ExpectTreeIsExact();
}

TEST_P(OrdinaryInput, InfoAndMetricsCanBeParsed) {
  EXPECT_EQ(Do("WEFT_KERNEL=scalar weft info --json | jq -r '.kernel, .kernels[0], .io'"),
            std::string("scalar\nscalar\n") + GetParam());
  Expect(1, "WEFT_IO=tape weft info", "tape");
  Init(R"(-k 2 -m 1 d1 d2 $'q"\\\n')");
  const std::string metrics = Expect(3, "rm -r q*; weft status p --prometheus").out;
  EXPECT_THAT(metrics, HasSubstr(R"(q\"\\\\n",state="missing"} 1)"));
  EXPECT_THAT(metrics, HasSubstr(R"(state="degraded"} 1)"));
}

}  // namespace
}  // namespace weft::test
