#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <filesystem>

#include "tests/support/process.h"
#include "tests/support/temporary_folder.h"

namespace weft::test {

// Works on a copy of what a release wrote: pool.toml, and the disks disk1, disk2 and so on.
class ReleasedPool : public testing::Test {
 protected:
  explicit ReleasedPool(const std::string& fixture) {
    std::filesystem::copy(std::filesystem::path(WEFT_FIXTURES) / fixture, folder_.path(),
                          std::filesystem::copy_options::recursive);
  }

  std::string Run(const std::string& script) const {
    const auto result = RunShell("set -e; " + script, {.directory = folder_.path()});
    EXPECT_EQ(result.exit_code, 0) << script << result;
    return result.out;
  }

  // `numbers` has spaces between them.
  void ExpectTheSameShardsFromARebuild(std::string_view numbers) const {
    Run(
        fmt::format("for d in {0}; do mv disk$d old$d; swaps+=(--replace disk$d disk$d); done; "
                    "weft rebuild pool.toml ${{swaps[@]}}; "
                    "for d in {0}; do diff -r old$d/segments disk$d/segments; done",
                    numbers));
  }

  TemporaryFolder folder_;
};

}  // namespace weft::test
