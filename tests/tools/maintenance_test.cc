// Maintenance as its user sees it: beside other commands, interrupted, and with limits.
#include <algorithm>
#include <csignal>

#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

class LongMaintenance : public PoolFixture {
 protected:
  void Fill() {
    Init();
    Write("tree/file", 40 * kSegment);
    Do("weft put p tree");
  }
};
INSTANTIATE_TEST_SUITE_P(Io, LongMaintenance, testing::Values("posix"),
                         [](const auto& test) { return test.param; });

TEST_P(LongMaintenance, AnInterruptedScrubHasPrintedAndKeptWhatItFound) {
  Fill();
  for (const std::string& shard : Shards("d2")) Flip({shard, 2 * kBlock});
  Process scrub = StartWeft({"scrub", "p", "--limit", "1M"}, Options());
  ASSERT_TRUE(Eventually([&] { return Status(".disks[1].errors.checksum > 1") == "true"; }));
  EXPECT_EQ(Status("[.jobs[] | .command, .done_bytes > 0]"), R"(["scrub",true])");
  EXPECT_THAT(Expect(0, "weft status p").out, testing::HasSubstr("scrub (pid "));
  scrub.Signal(SIGINT);
  const RunResult first = scrub.Wait();
  EXPECT_EQ(first.exit_code, 128 + SIGINT);
  const auto printed = std::ranges::count(first.out, '\n');
  EXPECT_EQ(Status(".disks[1].errors.checksum"), std::to_string(printed));
  EXPECT_EQ(Status("[.jobs, .last_scrub, (.unfinished_scrub | .done_bytes / 262144, .total_bytes / "
                   "262144)]"),
            "[[],null," + std::to_string(printed) + ",40]");
  EXPECT_THAT(Do("weft status p --prometheus"),
              testing::HasSubstr("weft_unfinished_scrub_done_bytes{"));

  Expect(0, "weft scrub p --resume-only --json >report", "continuing an unfinished scrub");
  EXPECT_EQ(Number("jq .repaired_count report"), static_cast<uint64_t>(40 - printed));
  EXPECT_EQ(Status("[.unfinished_scrub, .last_scrub.repaired_count]"), "[null,40]");
}

TEST_P(LongMaintenance, APutAndARebuildGoAheadOfASlowScrub) {
  Fill();
  Process scrub = StartWeft({"scrub", "p", "--limit", "1k"}, Options());
  ASSERT_TRUE(Eventually([&] { return Status(".jobs | length") == "1"; }));
  Do("echo x | weft put p - small; mv d1 gone; weft rebuild p --replace d1 d1");
  EXPECT_EQ(Status("[.state, .jobs[].command]"), R"(["healthy","scrub"])");
  scrub.Signal(SIGTERM);
  EXPECT_EQ(scrub.Wait().exit_code, 128 + SIGTERM);
}

TEST_P(LongMaintenance, ATimeLimitLeavesThePassUnfinishedAndRestartDropsIt) {
  Fill();
  EXPECT_EQ(Do("weft scrub p --limit 2M --for 300ms --json | jq .finished"), "false");
  EXPECT_EQ(Status(".unfinished_scrub.done_bytes > 0"), "true");
  EXPECT_GE(Number("weft scrub p --restart --for 1h30m --json | jq .read_bytes"), 60 * kSegment);
  EXPECT_EQ(Status("[.unfinished_scrub, .format, .snapshots, .snapshot_bytes]"), "[null,3,0,0]");
}

TEST_P(LongMaintenance, RefusesLimitsThatMakeNoSense) {
  Init();
  for (const std::string time : {"0", "soon", "-1s", "2x", "1h30", "1.2.3s"}) {
    ExpectRefusal(2, "weft scrub p --for=" + time + " -q", "--for");
  }
  for (const std::string percent : {"101", "-1", "half", "nan"}) {
    ExpectRefusal(2, "weft compact p --threshold=" + percent, "--threshold");
  }
  ExpectRefusal(2, "weft scrub p --restart --resume-only", "resumes");
  Do("weft compact p --threshold 12.5% --for 99999999999999d");
}

}  // namespace
}  // namespace weft::test
