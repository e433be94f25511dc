// `weft bench`, on the real binary. No test here depends on how fast anything is.
#include <gmock/gmock.h>

#include <csignal>

#include "tests/support/process.h"
#include "tests/support/temporary_folder.h"
#include "weft/kernels.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

TEST(BenchCommand, GivesTheSpeedOfEveryKernel) {
  const RunResult result = RunShell(R"(
    weft bench -k 3 -m 5 --size 1400 --threads 2 --json | jq -r '.k, .m, .shard_bytes, .threads,
      (.kernels[] | select(.encode_bytes_per_second > 0 and .rebuild_bytes_per_second > 0).name)')");
  std::string expected = "3\n5\n1400\n2\n";
  for (const std::string_view kernel : AvailableKernels()) (expected += kernel) += '\n';
  EXPECT_EQ(result.out, expected) << result;

  EXPECT_THAT(RunWeft({"bench"}, {.environment = {"WEFT_KERNEL=scalar"}}).out,
              testing::ContainsRegex("\nscalar +[0-9.]+ .B/s +[0-9.]+ .B/s +in use"));
}

TEST(BenchCommand, SweepsEveryCombinationOnceAndDrawsIt) {
  const TemporaryFolder folder;
  const RunResult result = RunShell(R"(
    echo old > chart.svg
    weft bench -k 5,2,5 -m 3 --size 1400,4k --matrix fast --svg chart.svg --json | jq -r '.matrix,
      (.results[] | select(.encode_bytes_per_second > 0 and .rebuild_bytes_per_second > 0)
        | [.k, .m, .shard_bytes] | join(" "))'
    head -c 4 chart.svg; tail -n 1 chart.svg; grep -c '^<rect x' chart.svg)",
                                    {.directory = folder.path()});
  EXPECT_EQ(result.out, "fast\n5 3 1400\n5 3 4096\n2 3 1400\n2 3 4096\n<svg</svg>\n8\n") << result;

  EXPECT_THAT(RunWeft({"bench", "-k", "8,8"}).out,
              testing::ContainsRegex("\n8.2 +1.25x +64.0 KiB +[0-9.]+ .B/s +[0-9.]+ .B/s\n$"));
}

TEST(BenchCommand, RefusesABadSweepBeforeItMeasuresOrWrites) {
  const TemporaryFolder folder;
  for (const auto& [arguments, message] :
       {std::pair{"-k 4,", "'' is not a whole number"},
        {"-m 2,x", "'x' is not a whole number"},
        {"-k 4,99999999999", "too large"},
        {"-k 4,255", "255+2 is not a possible code"},
        {"--size 4k,0", "above zero"},
        {"--size 4k,8G", "past the limit"},
        {"--size $(seq -s, 501)", "at most 500"},
        {"--matrix fats", "'fast'"},
        {"--matrix power -k 4,30 -m 4", "30+4"},
        {"--svg nowhere/chart.svg", "cannot write nowhere/chart.svg"},
        {".", "do not go with a DIR"}}) {
    const RunResult result = RunShell(std::string("weft bench --svg chart.svg ") + arguments,
                                      {.directory = folder.path()});
    EXPECT_NE(result.exit_code, 0) << arguments;
    EXPECT_THAT(result.err, HasSubstr(message));
    EXPECT_EQ(result.out + RunShell("ls", {.directory = folder.path()}).out, "") << arguments;
  }
  EXPECT_THAT(RunWeft({"bench", "--svg", "/dev/full"}).err, HasSubstr("No space left"));
}

TEST(BenchCommand, RefusesWhatCannotBeMeasured) {
  for (const char* arguments : {"-k 0", "-m 0", "-k 255 -m 2", "--size 0", "--threads 999"}) {
    EXPECT_EQ(RunShell(std::string("weft bench ") + arguments).exit_code, 2) << arguments;
  }
  EXPECT_THAT(RunWeft({"bench", "--size", "8E"}).err, HasSubstr("past the limit"));
  EXPECT_THAT(RunWeft({"bench"}, {.environment = {"WEFT_KERNEL=mmx"}}).err, HasSubstr("mmx"));
}

class BenchOnDisks : public testing::Test {
 protected:
  BenchOnDisks() {
    for (const char* name : {"a/mine", "b/mine", "c/mine"}) WriteFile(folder / name, name);
  }

  void TearDown() override {
    EXPECT_EQ(Shell("find . -mindepth 2 | sort | xargs cat").out, "a/mineb/minec/mine");
    EXPECT_EQ(Shell("find . | wc -l").out, "7\n");
  }

  RunResult Shell(const std::string& script) const {
    return RunShell(script, {.directory = folder.path()});
  }

  TemporaryFolder folder;
};

TEST_F(BenchOnDisks, MeasuresEachDiskAndOperationAndRemovesOnlyWhatItMade) {
  const RunResult result = Shell(R"(
    weft bench a b c --size 5000001 --json | jq -r '.k, .m,
      (.disks[] | select(.write_bytes_per_second > 0 and .read_bytes_per_second > 0).path),
      (.operations[] | select(.bytes_per_second > 0 and .bottleneck != null).name)')");
  EXPECT_EQ(result.out, "2\n1\na\nb\nc\nput\nget\ndegraded get\nrebuild\n") << result;
  EXPECT_EQ(result.err, "");
  EXPECT_THAT(Shell("weft bench a --size 1").out,
              testing::AllOf(HasSubstr("4+2 on 6 disks"), HasSubstr("bottleneck")));
  EXPECT_THAT(Shell("weft bench a b -k 3 -m 2 --size 1").out, HasSubstr("3+2 on 5 disks"));
}

TEST_F(BenchOnDisks, LeavesNothingAfterAnError) {
  EXPECT_THAT(Shell("weft bench a nowhere").err, HasSubstr("cannot use nowhere"));
  EXPECT_THAT(Shell("weft bench a b/mine").err, HasSubstr("cannot make a folder in b/mine"));
  EXPECT_THAT(Shell("weft bench a b --size 7E").err, HasSubstr("smaller --size"));
  EXPECT_THAT(Shell("ulimit -f 1000; weft bench a b --size 9M").err, HasSubstr("cannot write"));
  EXPECT_EQ(Shell("weft bench a -k 300").exit_code, 2);
}

TEST_F(BenchOnDisks, LeavesNothingAfterCtrlC) {
  Process bench = StartWeft({"bench", folder / "a", "--size", "256M"});
  ASSERT_EQ(Shell("timeout 20 sh -c 'until ls -d a/weft-bench-*; do :; done'").exit_code, 0);
  bench.Signal(SIGINT);
  EXPECT_EQ(bench.Wait().exit_code, 128 + SIGINT);
}

}  // namespace
}  // namespace weft::test
