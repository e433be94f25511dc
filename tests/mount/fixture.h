#pragma once

#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "tests/mount/programs.h"
#include "tests/tools/sick_disks.h"

namespace weft::test {

// A pool at 4+2, mounted writable on `m` by a server that the test can kill.
//
// As root, the test has a mount namespace of its own. In a shared one, another test's new namespace
// would keep a copy of the mount, and so keep its server alive.
class MountFixture : public PoolFixture {
 protected:
  void SetUp() override;
  void TearDown() override;

  // These are the last words of `weft mount -f p m -o`.
  void StartServer(const std::string& options = "rw", const std::vector<std::string>& more = {});

  // Gives what the server has logged.
  std::string StopServer();
  void KillServer();

  bool Lacks(const std::string& program);
  Descriptor Open(const std::string& path, int flags) { return {folder_ / path, flags}; }

  // Keeps every writer waiting, as a command does that is stopped during its turn.
  std::vector<Descriptor> TakeTheTurn();

  Mounts mounts_;
  std::optional<Process> server_;
};

// For what the I/O back end makes no difference to.
#define WEFT_SUITE_ON_ONE_BACK_END(Suite, back_end)              \
  INSTANTIATE_TEST_SUITE_P(Io, Suite, testing::Values(back_end), \
                           [](const auto& test) { return test.param; })

}  // namespace weft::test
