// What is open for reading when a program forks.
#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <optional>

#include "tests/support/temporary_folder.h"
#include "weft/pool.h"
#include "weft/weft.h"

namespace weft::test {
namespace {

class AcrossFork : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override {
    if (const char* before = std::getenv("WEFT_IO")) back_end_before_ = before;
    setenv("WEFT_IO", GetParam(), 1);
    try {
      IoBackendInUse();
    } catch (const Error& error) {
      GTEST_SKIP() << error.what();
    }
    WriteFile(folder_ / "file", content_);
    Pool::Create(folder_ / "p", {folder_ / "d1", folder_ / "d2", folder_ / "d3"})
        .Put(folder_ / "file");
  }
  void TearDown() override { setenv("WEFT_IO", back_end_before_.c_str(), 1); }

  // A child that hangs is ended by its alarm.
  static bool HoldsInAChild(const std::function<bool()>& check) {
    const pid_t child = fork();
    if (child == 0) {
      alarm(20);
      _exit(check() ? 0 : 1);
    }
    int status = -1;
    return waitpid(child, &status, 0) == child && status == 0;
  }

  static bool IsRefused(const std::function<void()>& call) {
    try {
      call();
    } catch (const Error& error) {
      return error.code() == ErrorCode::kInvalidArgument;
    }
    return false;
  }

  TemporaryFolder folder_;
  std::string content_ = RandomBytes(6 << 20, 1);
  std::string read_ = std::string(content_.size(), '\0');
  std::string back_end_before_;
};
INSTANTIATE_TEST_SUITE_P(Io, AcrossFork, testing::Values("uring", "posix"),
                         [](const auto& test) { return test.param; });

// The first reads leave others in flight.
constexpr size_t kReadBeforeFork = 2 << 20;

TEST_P(AcrossFork, AFileIsRefusedInTheChildAndGoesOnInTheParent) {
  weft_pool* pool = nullptr;
  weft_file* file = nullptr;
  size_t count = 0;
  ASSERT_EQ(weft_pool_open(&pool, (folder_ / "p").c_str()), WEFT_OK);
  ASSERT_EQ(weft_file_open(&file, pool, "file", nullptr), WEFT_OK);
  ASSERT_EQ(weft_file_read(file, 0, read_.data(), kReadBeforeFork, &count), WEFT_OK);
  EXPECT_TRUE(HoldsInAChild([&] {
    const int result = weft_file_read(file, 0, read_.data(), 1, &count);
    weft_file_close(file);
    return result == WEFT_ERROR_INVALID_ARGUMENT;
  }));
  EXPECT_EQ(weft_file_read(file, count, &read_[count], read_.size() - count, &count), WEFT_OK);
  EXPECT_TRUE(read_ == content_);
  weft_file_close(file);
  weft_pool_close(pool);
}

TEST_P(AcrossFork, ASnapshotIsRefusedInTheChildAndGoesOnInTheParent) {
  const std::span bytes(reinterpret_cast<uint8_t*>(read_.data()), read_.size());
  std::optional<Snapshot> snapshot = Pool(folder_ / "p").Open();
  std::optional<FileReader> reader = snapshot->OpenFile("file");
  reader->Read(0, bytes.first(kReadBeforeFork));
  EXPECT_TRUE(HoldsInAChild([&] {
    const bool refused =
        IsRefused([&] { reader->Read(0, bytes); }) && IsRefused([&] { snapshot->Find("file"); }) &&
        IsRefused([&] { snapshot->OpenFile("file"); }) &&
        IsRefused([&] { snapshot->IsCurrent(); }) &&
        IsRefused([&] { snapshot->List("", true, [](const Entry&) { return true; }); });
    reader.reset();
    snapshot.reset();
    return refused;
  }));
  reader->Read(kReadBeforeFork, bytes.subspan(kReadBeforeFork));
  EXPECT_TRUE(read_ == content_);
  EXPECT_TRUE(snapshot->IsCurrent());
}

}  // namespace
}  // namespace weft::test
