#pragma once

#include <csignal>
#include <optional>

#include "tests/tools/pool_fixture.h"

namespace weft::test {

// A pool at 4+2, mounted writable on `m` by a server that the test can kill.
class MountFixture : public PoolFixture {
 protected:
  void SetUp() override {
    if (!WEFT_HAS_FUSE) GTEST_SKIP() << "weft was built without libfuse3";
    PoolFixture::SetUp();
    if (IsSkipped()) return;
    Do("weft init p --block-size 4k --segment-size 4M -k 4 -m 2 d{1..6}");
    const RunResult mount = RunShell("mkdir m; weft mount p m && weft unmount m", Options());
    for (const char* cause : {"fuse: ", "fusermount3: "}) {
      if (mount.exit_code == 1 && mount.err.starts_with(cause)) GTEST_SKIP() << mount.err;
    }
    ASSERT_EQ(mount.exit_code, 0) << mount;
    StartServer();
  }

  void TearDown() override {
    if (server_) KillServer();
  }

  void StartServer(const std::string& options = "rw") {
    server_.emplace(std::vector<std::string>{WeftPath(), "mount", "-f", "p", "m", "-o", options},
                    Options());
    ASSERT_TRUE(Eventually([&] { return RunShell("mountpoint m", Options()).exit_code == 0; }));
  }

  // An unmount would not end it while another test has a copy of the mount in its namespace.
  void StopServer() {
    server_->Signal(SIGTERM);
    const RunResult result = server_->Wait();
    EXPECT_EQ(result.exit_code, 0) << result;
    server_.reset();
  }

  void KillServer() {
    server_->Signal(SIGKILL);
    server_->Wait();
    server_.reset();
    Do("weft unmount --lazy m");
  }

  bool Lacks(const std::string& program) {
    return RunShell("command -v " + program, Options()).exit_code != 0;
  }

  std::optional<Process> server_;
};

// For what the I/O back end makes no difference to.
#define WEFT_SUITE_ON_ONE_BACK_END(Suite, back_end)              \
  INSTANTIATE_TEST_SUITE_P(Io, Suite, testing::Values(back_end), \
                           [](const auto& test) { return test.param; })

}  // namespace weft::test
