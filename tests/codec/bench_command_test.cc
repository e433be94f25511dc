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

TEST(BenchCommand, RefusesWhatCannotBeMeasured) {
  for (const char* arguments : {"-k 0", "-m 0", "-k 255 -m 2", "--size 0", "--threads 999"}) {
    EXPECT_EQ(RunShell(std::string("weft bench ") + arguments).exit_code, 2) << arguments;
  }
  EXPECT_THAT(RunWeft({"bench", "--size", "8E"}).err, HasSubstr("past the limit"));
  EXPECT_THAT(RunWeft({"bench"}, {.environment = {"WEFT_KERNEL=mmx"}}).err, HasSubstr("mmx"));
}

}  // namespace
}  // namespace weft::test
