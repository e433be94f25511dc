#include "tests/mount/fixture.h"

#include <sys/file.h>

namespace weft::test {

void MountFixture::SetUp() {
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

void MountFixture::TearDown() {
  if (server_) KillServer();
}

void MountFixture::StartServer(const std::string& options, const std::vector<std::string>& more) {
  std::vector<std::string> command = {WeftPath(), "mount", "-f", "p", "m", "-o", options};
  command.insert(command.end(), more.begin(), more.end());
  server_.emplace(command, Options());
  RunResult probe;
  if (Eventually([&] { return (probe = RunShell("mountpoint m", Options())).exit_code == 0; }))
    return;
  server_->Signal(SIGKILL);
  const RunResult result = server_->Wait();
  server_.reset();
  FAIL() << probe << result;
}

std::string MountFixture::StopServer() {
  server_->Signal(SIGTERM);
  const RunResult result = server_->Wait();
  EXPECT_EQ(result.exit_code, 0) << result;
  server_.reset();
  return result.err;
}

void MountFixture::KillServer() {
  server_->Signal(SIGKILL);
  const RunResult result = server_->Wait();
  EXPECT_EQ(result.exit_code, 128 + SIGKILL) << result;
  EXPECT_THAT(result.err, testing::Not(testing::HasSubstr("Sanitizer")));
  server_.reset();
  Do("weft unmount --lazy m");
}

bool MountFixture::Lacks(const std::string& program) {
  return RunShell("command -v " + program, Options()).exit_code != 0;
}

std::vector<Descriptor> MountFixture::TakeTheTurn() {
  std::vector<Descriptor> disks;
  for (char number = '1'; number <= '6'; ++number) {
    const Descriptor& disk = disks.emplace_back(Open({'d', number}, O_RDONLY));
    EXPECT_TRUE(Eventually([&] { return flock(*disk, LOCK_EX | LOCK_NB) == 0; }));
  }
  return disks;
}

}  // namespace weft::test
