#pragma once

#include <gmock/gmock.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/process.h"
#include "tests/support/temporary_folder.h"

namespace weft::test {

// The geometry of Init, small so that little data spans many stripes and segments.
inline constexpr size_t kBlock = 4096;
inline constexpr size_t kStripe = 4 * kBlock;
inline constexpr size_t kSegment = 16 * kStripe;
inline constexpr size_t kMiB = size_t{1} << 20;

// A byte of a file.
struct Place {
  std::string file;
  uint64_t offset = 0;
};

// Runs the real binary in a folder of its own, on the I/O back end that is the parameter. By
// convention the pool file is `p`, the disks are d1, d2..., and the files to store are in `tree`.
class PoolFixture : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override;

  RunOptions Options() const;

  // Runs a script that stops at its first failure, and expects this exit code, and this on stderr.
  RunResult Expect(int exit_code, const std::string& script, std::string_view message = "");
  // Expects success, and returns stdout without its last newline.
  std::string Do(const std::string& script);
  // Expects one line of error, and that nothing in the folder changes.
  void ExpectRefusal(int exit_code, const std::string& script, std::string_view message);

  void Init(const std::string& arguments = "-k 4 -m 2 d{1..6}");
  // Writes seeded random bytes, and returns them.
  std::string Write(const std::string& path, size_t size);
  // A large file and small ones, over three segments.
  void PutTree();
  // Expects `tree` back from the pool, with its modes and mtimes. Returns the warnings.
  std::string ExpectTreeIsExact();

  // What a jq filter gives for the pool's status.
  std::string Status(const std::string& filter);
  uint64_t Number(const std::string& script) { return std::stoull(Do(script)); }
  // Changes if any name, content or mtime of a file under these paths does.
  std::string Fingerprint(const std::string& paths);

  // The shard files in the folders that match a pattern.
  std::vector<std::string> Shards(const std::string& folders);
  // Where the disks hold this byte of this content: data shards hold it as it is.
  Place Locate(const std::string& content, size_t offset, const std::string& folders = "d?");
  // Inverts `length` bytes.
  void Flip(const Place& place, size_t length = 1);

  TemporaryFolder folder_;

 private:
  uint64_t seed_ = 0;
};

// Whether the condition comes true within twenty seconds.
bool Eventually(const std::function<bool()>& condition);

#define WEFT_SUITE_ON_BOTH_BACK_ENDS(Suite)                              \
  INSTANTIATE_TEST_SUITE_P(Io, Suite, testing::Values("uring", "posix"), \
                           [](const auto& test) { return test.param; })

}  // namespace weft::test
