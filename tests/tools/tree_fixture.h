#pragma once

#include <unistd.h>

#include <string>

#include "tests/tools/pool_fixture.h"

namespace weft::test {

// A 2+1 pool, for the tests of what put and get make of real trees.
class TreeFixture : public PoolFixture {
 protected:
  void SetUp() override {
    PoolFixture::SetUp();
    if (!IsSkipped()) Init("-k 2 -m 1 d1 d2 d3");
  }

  bool Works(const std::string& script) {
    return RunShell("set -e\n" + script, Options()).exit_code == 0;
  }

  // Runs a script whose mounts only it sees. It must unmount those that have a daemon.
  RunResult ExpectWithMounts(int exit_code, const std::string& script,
                             std::string_view message = "") {
    WriteFile(folder_ / "script", script);
    return Expect(exit_code, "unshare --mount bash -e -o pipefail script", message);
  }

  // What rsync would have to do to make the second tree like the first.
  std::string Differences(const std::string& one, const std::string& other) {
    return Do("rsync -naHAXSci --delete --modify-window=-1 " + one + "/ " + other + "/");
  }
};

// Skips the test unless the script succeeds.
#define WEFT_REQUIRE(script) \
  if (!Works(script)) GTEST_SKIP() << "this cannot be done here: " << (script)

inline constexpr const char* kCanMount = "unshare --mount mount -t tmpfs none .";
inline constexpr const char* kCanUseFuse = "unshare --mount test -w /dev/fuse; which fusermount3";
inline constexpr const char* kCanSetAcls =
    "which rsync; touch probe; setfacl -m u:1700:r probe; setfattr -n user.a probe; rm probe";

// For tests in which the back end plays no part.
#define WEFT_SUITE_ON_ONE_BACK_END(Suite)                       \
  INSTANTIATE_TEST_SUITE_P(Io, Suite, testing::Values("posix"), \
                           [](const auto& test) { return test.param; })

}  // namespace weft::test
