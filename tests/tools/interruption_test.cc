// Work that is killed, cancelled, or meets other work.
#include <unistd.h>

#include <csignal>
#include <memory>

#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

class Interruption : public PoolFixture {
 protected:
  // A put that has taken the pool, written shards, and waits for more input.
  std::unique_ptr<Process> StartEndlessPut(const std::string& name) {
    RunOptions options = Options();
    options.pipe_input = true;
    const size_t shards = Shards("d?").size();
    auto put = std::make_unique<Process>(
        std::vector<std::string>{WeftPath(), "put", "p", "-", name}, options);
    EXPECT_TRUE(Eventually([&] {
      put->Write(std::string(kSegment, 'x'));
      return Shards("d?").size() > shards;
    }));
    return put;
  }
};
WEFT_SUITE_ON_BOTH_BACK_ENDS(Interruption);

TEST_P(Interruption, AKilledRebuildIsNotTrustedAndResumesAfterAFurtherLoss) {
  Init();
  Write("tree/file", 48 * kSegment);
  Do("weft put p tree; rm -r d1; mkdir d1");
  Process rebuild =
      StartWeft({"rebuild", "p", "--replace", "d1", "d1", "--limit", "512k"}, Options());
  ASSERT_TRUE(Eventually([&] { return Shards("d1").size() >= 3; }));
  rebuild.Signal(SIGKILL);
  EXPECT_EQ(rebuild.Wait().exit_code, 128 + SIGKILL);
  EXPECT_EQ(Status("[.tolerates, .disks[0].state]"), R"([1,"rebuilding"])");
  Expect(3, "rm -r d2; weft rebuild p --json >report");
  EXPECT_LT(Number("jq .read_bytes report"), 47 * kSegment);
  Do("rm -r d3");
  ExpectTreeIsExact();
}

TEST_P(Interruption, AnUnfinishedPutShowsNothingAndKeepsNobodyWaiting) {
  Init();
  PutTree();
  const auto first = StartEndlessPut("first");
  EXPECT_EQ(Do("timeout 20 weft put p tree/large second; weft ls p"), "second\ntree");
  ExpectTreeIsExact();
  EXPECT_EQ(first->Wait().exit_code, 0);
  EXPECT_EQ(Do("weft ls p"), "first\nsecond\ntree");
}

TEST_P(Interruption, AReaderStaysExactWhileItsFileIsCompactedAndRemoved) {
  Init();
  Write("tree/a", 100000);
  Write("tree/b", 12 * kMiB);
  Write("tree/c", 100000);
  Do(R"(weft put p tree
        weft get p tree/b - | {
          dd bs=1 count=1; weft rm p tree/a tree/c; weft compact p >&2; weft rm p tree/b; cat
        } | cmp - tree/b
        weft compact p)");
  EXPECT_THAT(Shards("d?"), testing::IsEmpty());
}

TEST_P(Interruption, CtrlCKeepsTheOldVersionAndLeavesNothingBehind) {
  Init();
  PutTree();
  const std::vector<std::string> shards = Shards("d?");
  const auto put = StartEndlessPut("tree/large");
  put->Signal(SIGINT);
  const RunResult result = put->Wait();
  EXPECT_EQ(result.exit_code, 128 + SIGINT);
  EXPECT_THAT(result.err, HasSubstr("interrupted"));
  EXPECT_EQ(Shards("d?"), shards);
  ExpectTreeIsExact();
}

TEST_P(Interruption, CtrlCSaysTheSameWhereverItIsNoticed) {
  Init();
  const auto reading = StartEndlessPut("first");
  const auto interrupt = [](Process& process) {
    process.Signal(SIGINT);
    EXPECT_THAT(process.Wait().err, testing::EndsWith("weft: error: interrupted\n"));
  };
  interrupt(*reading);
  // With -F, the lock stays open in the very process that then waits for it.
  Process waiting({"flock", "-F", "d1", WeftPath(), "put", "p", "p"}, Options());
  ASSERT_TRUE(waiting.WaitForMessage("waiting"));
  interrupt(waiting);
}

TEST_P(Interruption, TheLeftoversOfAKilledPutGoWithTheNextWriter) {
  Init();
  PutTree();
  const std::vector<std::string> shards = Shards("d?");
  StartEndlessPut("tree/large").reset();
  ExpectTreeIsExact();
  Do("weft compact p");
  EXPECT_LE(Shards("d?").size(), shards.size());
}

TEST_P(Interruption, AReaderThatLeavesEndsGetQuietly) {
  Init();
  Write("file", 2 * kMiB);
  EXPECT_EQ(Expect(128 + SIGPIPE, "weft put -q p file; weft get p file - | head -c1").err, "");
  Expect(1, "weft get p file - >/dev/full", "No space left");
}

TEST_P(Interruption, AnUnreadableFileIsReportedAndTheOthersAreStored) {
  Init();
  for (const char* name : {"tree/a", "tree/b", "tree/c"}) Write(name, 5000);
  const std::string as_user =
      geteuid() == 0 ? "setpriv --bounding-set -dac_override,-dac_read_search " : "";
  Expect(1, "chmod 0 tree/b; " + as_user + "weft put p tree", "tree/b");
  EXPECT_EQ(Do("weft ls p tree"), "tree/a\ntree/c");
}

TEST_P(Interruption, ProgressShowsOnATerminalOnly) {
  Init();
  PutTree();
  EXPECT_THAT(Expect(0, "weft scrub p").err, testing::MatchesRegex("Scrubbed: healthy, [^\r]*\n"));
  RunOptions terminal = Options();
  terminal.terminal = true;
  EXPECT_THAT(RunWeft({"scrub", "p", "--limit", "1M"}, terminal).out,
              testing::ContainsRegex("% .*B/s .* left"));
}

}  // namespace
}  // namespace weft::test
