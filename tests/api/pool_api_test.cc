#include <gmock/gmock.h>

#include <filesystem>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "tests/support/temporary_folder.h"
#include "weft/weft.h"

namespace weft::test {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;

#define EXPECT_OK(call) EXPECT_EQ(call, WEFT_OK) << weft_last_error()

// Records what a call tells its control.
struct Watcher {
  std::string warnings;
  std::vector<std::string> lost;
  uint64_t done_bytes = 0;
  bool cancel = false;
  std::function<void()> on_first_bytes;

  static Watcher& Of(void* context) { return *static_cast<Watcher*>(context); }
  const weft_control control = {
      .context = this,
      .progress =
          [](void* context, const char*, uint64_t done, uint64_t) {
            Watcher& self = Of(context);
            if (self.done_bytes == 0 && done > 0 && self.on_first_bytes) self.on_first_bytes();
            self.done_bytes = done;
          },
      .cancelled = [](void* context) { return int{Of(context).cancel}; },
      .warn = [](void* context, const char* line) { Of(context).warnings += line; },
      .lost = [](void* context, const char* name, uint64_t,
                 uint64_t) { Of(context).lost.emplace_back(name); }};
};

class PoolApi : public testing::Test {
 protected:
  void SetUp() override {
    const char* paths[] = {disks_[0].c_str(), disks_[1].c_str(), disks_[2].c_str()};
    ASSERT_EQ(weft_pool_create(&pool_, (folder_ / "p").c_str(), paths, 3, 0, 0, nullptr), WEFT_OK);
    EXPECT_OK(weft_pool_put_bytes(pool_, "a/b", content_.data(), content_.size(), 0, nullptr));
  }
  void TearDown() override { weft_pool_close(pool_); }

  std::vector<std::string> Names() const {
    std::vector<std::string> names;
    const auto visit = [](void* context, const weft_entry* entry) {
      static_cast<std::vector<std::string>*>(context)->emplace_back(entry->name);
      return 0;
    };
    EXPECT_OK(weft_pool_list(pool_, "", visit, &names, WEFT_RECURSIVE, nullptr));
    return names;
  }

  std::string Read(const char* name, uint64_t offset = 0) const {
    weft_file* file = nullptr;
    EXPECT_OK(weft_file_open(&file, pool_, name, nullptr));
    if (file == nullptr) return "";
    std::string bytes(weft_file_entry(file)->size, '\0');
    size_t count = 0;
    EXPECT_OK(weft_file_read(file, offset, bytes.data(), bytes.size(), &count));
    weft_file_close(file);
    return bytes.substr(0, count);
  }

  TemporaryFolder folder_;
  const std::string disks_[4] = {folder_ / "d1", folder_ / "d2", folder_ / "d3", folder_ / "d4"};
  const std::string content_ = RandomBytes(300000, 1);
  weft_pool* pool_ = nullptr;
  Watcher watcher_;
};

TEST_F(PoolApi, StoresListsReadsAndRemoves) {
  EXPECT_TRUE(Read("a/b", 1234) == content_.substr(1234));
  const std::string copy = folder_ / "copy";
  EXPECT_OK(weft_pool_get(pool_, "a", copy.c_str(), 0, &watcher_.control));
  EXPECT_EQ(watcher_.done_bytes, content_.size());
  EXPECT_EQ(weft_pool_get(pool_, "a", copy.c_str(), 0, nullptr), WEFT_ERROR_EXISTS);
  EXPECT_OK(weft_pool_get(pool_, "a", copy.c_str(), WEFT_FORCE, nullptr));
  EXPECT_OK(weft_pool_put(pool_, copy.c_str(), nullptr, WEFT_UPDATE, nullptr));
  EXPECT_OK(weft_pool_remove(pool_, "a", WEFT_RECURSIVE, nullptr));
  EXPECT_THAT(Names(), ElementsAre("copy", "copy/b"));
  EXPECT_TRUE(Read("copy/b") == content_);
}

TEST_F(PoolApi, ReportsALostDiskAndRebuildsIt) {
  fs::remove_all(disks_[1]);
  const weft_status* status = nullptr;
  ASSERT_EQ(weft_pool_status(pool_, &status), WEFT_OK);
  EXPECT_EQ(status->state, WEFT_POOL_DEGRADED);
  EXPECT_EQ(status->stored_bytes, content_.size());
  ASSERT_EQ(status->disk_count, 3);
  EXPECT_EQ(status->disks[1]->state, WEFT_DISK_MISSING);
  EXPECT_STRNE(status->disks[0]->device, "");
  EXPECT_STREQ(status->disks[1]->device, "");
  const weft_replacement replacement = {status->disks[1]->path, disks_[3].c_str()};
  weft_report report = {.state = -1};
  EXPECT_OK(weft_pool_rebuild(pool_, &replacement, 1, &report, nullptr));
  weft_status_free(status);
  EXPECT_EQ(report.state, WEFT_POOL_HEALTHY);
  fs::remove_all(disks_[0]);
  EXPECT_TRUE(Read("a/b") == content_);
}

TEST_F(PoolApi, ReshapesAndAssembles) {
  EXPECT_OK(weft_pool_add_disk(pool_, disks_[3].c_str(), nullptr, nullptr));
  EXPECT_OK(weft_pool_restripe(pool_, 1, 2, nullptr, nullptr));
  EXPECT_OK(weft_pool_remove_disk(pool_, disks_[0].c_str(), nullptr, nullptr));
  EXPECT_OK(weft_pool_compact(pool_, nullptr, nullptr));
  weft_pool_close(pool_);
  const char* last = disks_[3].c_str();
  EXPECT_OK(weft_pool_assemble(&pool_, (folder_ / "q").c_str(), &last, 1, nullptr));
  EXPECT_TRUE(Read("a/b") == content_);
}

TEST_F(PoolApi, NamesLostFiles) {
  for (const auto& entry : fs::recursive_directory_iterator(folder_.path())) {
    if (entry.is_regular_file() && entry.file_size() > 100000) fs::resize_file(entry, 50000);
  }
  weft_report report = {};
  EXPECT_EQ(weft_pool_scrub(pool_, WEFT_DRY_RUN, &report, &watcher_.control), WEFT_ERROR_DATA_LOSS);
  EXPECT_EQ(report.state, WEFT_POOL_DAMAGED);
  EXPECT_THAT(watcher_.lost, testing::Contains("a/b"));
}

TEST_F(PoolApi, MaintenanceTakesLimits) {
  int finished = -1;
  weft_report report = {};
  EXPECT_OK(weft_pool_scrub_for(pool_, WEFT_RESUME_ONLY, 0, &finished, &report, nullptr));
  EXPECT_EQ(report.read_bytes, 0U);
  EXPECT_OK(weft_pool_scrub_for(pool_, WEFT_RESTART, 3600, &finished, &report, nullptr));
  EXPECT_EQ(finished, 1);
  EXPECT_GT(report.read_bytes, content_.size());
  EXPECT_OK(weft_pool_compact_for(pool_, WEFT_DEFAULT_THRESHOLD, 0, nullptr, nullptr, nullptr));
  EXPECT_EQ(weft_pool_scrub_for(pool_, 0, -1, nullptr, nullptr, nullptr),
            WEFT_ERROR_INVALID_ARGUMENT);
  EXPECT_EQ(weft_pool_compact_for(pool_, 101, 0, nullptr, nullptr, nullptr),
            WEFT_ERROR_INVALID_ARGUMENT);
}

TEST_F(PoolApi, ClonesFromASnapshotAndPrunesByTheMonth) {
  EXPECT_OK(weft_snapshot_create(pool_, "s", 0, nullptr));
  EXPECT_OK(weft_pool_remove(pool_, "a/b", 0, nullptr));
  weft_pool* snapshot = nullptr;
  ASSERT_EQ(weft_snapshot_open(&snapshot, pool_, "s"), WEFT_OK);
  EXPECT_OK(weft_pool_clone(snapshot, "a/b", "back", 0, nullptr));
  weft_pool_close(snapshot);
  EXPECT_OK(weft_pool_clone(pool_, "back", "twin", WEFT_NO_REPLACE, nullptr));
  EXPECT_EQ(weft_pool_clone(pool_, "back", "twin", WEFT_NO_REPLACE, nullptr), WEFT_ERROR_EXISTS);
  EXPECT_EQ(Read("twin"), content_);
  const weft_retention keep = {.monthly = 1};
  for (int i = 0; i < 3; ++i)
    EXPECT_OK(weft_snapshot_create_keeping(pool_, nullptr, &keep, nullptr));
  const weft_status* status = nullptr;
  ASSERT_EQ(weft_pool_status(pool_, &status), WEFT_OK);
  EXPECT_EQ(status->snapshots, 2U);
  EXPECT_EQ(status->data_bytes, content_.size());
  weft_status_free(status);
}

TEST_F(PoolApi, StatusShowsARunningScrub) {
  watcher_.on_first_bytes = [&] {
    const weft_status* status = nullptr;
    EXPECT_OK(weft_pool_status(pool_, &status));
    EXPECT_EQ(status->format, 3U);
    ASSERT_EQ(status->job_count, 1U);
    EXPECT_STREQ(status->jobs[0]->command, "scrub");
    ASSERT_NE(status->unfinished_scrub, nullptr);
    EXPECT_GE(status->unfinished_scrub->total_bytes, content_.size());
    weft_status_free(status);
  };
  watcher_.done_bytes = 0;
  EXPECT_OK(weft_pool_scrub(pool_, 0, nullptr, &watcher_.control));
  EXPECT_GT(watcher_.done_bytes, 0U);
}

TEST_F(PoolApi, ACancelledOrFailedStreamLeavesTheOldVersion) {
  const auto endless = [](void*, void* buffer, size_t capacity) {
    std::fill_n(static_cast<char*>(buffer), capacity, 'x');
    return static_cast<int64_t>(capacity);
  };
  watcher_.on_first_bytes = [&] { watcher_.cancel = true; };
  EXPECT_EQ(weft_pool_put_stream(pool_, "a/b", endless, nullptr, 0, &watcher_.control),
            WEFT_ERROR_CANCELLED);
  const auto failing = [](void*, void*, size_t) { return int64_t{-1}; };
  EXPECT_EQ(weft_pool_put_stream(pool_, "a/b", failing, nullptr, 0, nullptr), WEFT_ERROR_IO);
  EXPECT_TRUE(Read("a/b") == content_);
}

TEST_F(PoolApi, ASourceThatShrinksIsReportedAndOneThatGrowsIsStored) {
  constexpr uint64_t kSize = uint64_t{96} << 20;  // More than the engine reads ahead.
  const std::string changing = folder_ / "t/changing";
  WriteFile(changing, "");
  WriteFile(folder_ / "t/steady", "steady");
  const auto put_while_resized = [&](uint64_t new_size, int expected) {
    fs::resize_file(changing, kSize);
    Watcher watcher = {.on_first_bytes = [&] { fs::resize_file(changing, new_size); }};
    EXPECT_EQ(weft_pool_put(pool_, (folder_ / "t").c_str(), nullptr, 0, &watcher.control),
              expected);
    return watcher.warnings;
  };
  EXPECT_THAT(put_while_resized(10, WEFT_ERROR_IO), HasSubstr("changing"));
  EXPECT_THAT(Names(), ElementsAre("a", "a/b", "t", "t/steady"));
  put_while_resized(kSize + 1, WEFT_OK);
  weft_file* file = nullptr;
  ASSERT_EQ(weft_file_open(&file, pool_, "t/changing", nullptr), WEFT_OK);
  EXPECT_EQ(weft_file_entry(file)->size, kSize);
  weft_file_close(file);
}

TEST_F(PoolApi, ThreadsMayShareAPool) {
  std::vector<std::jthread> threads;
  for (const char* name : {"1", "2", "3"}) {
    threads.emplace_back([this, name] {
      const weft_control control = {.threads = 2};
      EXPECT_OK(weft_pool_put_bytes(pool_, name, content_.data(), content_.size(), 0, &control));
      EXPECT_TRUE(Read(name) == content_);
    });
  }
  threads.clear();
  EXPECT_THAT(Names(), ElementsAre("1", "2", "3", "a", "a/b"));
}

TEST_F(PoolApi, BadArgumentsGiveErrors) {
  weft_pool* other = pool_;
  EXPECT_EQ(weft_pool_open(&other, (folder_ / "absent").c_str()), WEFT_ERROR_NOT_FOUND);
  EXPECT_EQ(other, nullptr);
  EXPECT_THAT(weft_last_error(), HasSubstr("absent"));
  size_t count = 0;
  for (const int result :
       {weft_pool_open(nullptr, "p"), weft_pool_create(&other, "p", nullptr, 3, 2, 1, nullptr),
        weft_pool_put(nullptr, "x", "x", 0, nullptr), weft_pool_remove(pool_, nullptr, 0, nullptr),
        weft_pool_put_bytes(pool_, "x", nullptr, 1, 0, nullptr),
        weft_pool_remove(pool_, "a", WEFT_DRY_RUN, nullptr),
        weft_pool_list(pool_, "", nullptr, nullptr, 0, nullptr),
        weft_pool_rebuild(pool_, nullptr, 1, nullptr, nullptr), weft_pool_status(pool_, nullptr),
        weft_file_read(nullptr, 0, &count, 1, &count)}) {
    EXPECT_EQ(result, WEFT_ERROR_INVALID_ARGUMENT);
  }
  EXPECT_THAT(Names(), ElementsAre("a", "a/b"));
}

TEST_F(PoolApi, ASnapshotIsMadeListedReadRestoredAndDeleted) {
  EXPECT_OK(weft_snapshot_create(pool_, "s", 0, nullptr));
  EXPECT_EQ(weft_snapshot_create(pool_, "s", 0, nullptr), WEFT_ERROR_EXISTS);
  EXPECT_OK(weft_pool_remove(pool_, "a", WEFT_RECURSIVE, nullptr));
  std::string listed;
  const auto visit = [](void* context, const weft_snapshot_info* info) {
    *static_cast<std::string*>(context) += info->name + (" " + std::to_string(info->unique_bytes));
    return 0;
  };
  EXPECT_OK(weft_snapshot_list(pool_, visit, &listed, nullptr));
  EXPECT_EQ(listed, "s " + std::to_string(content_.size()));

  weft_pool* old = nullptr;
  EXPECT_EQ(weft_snapshot_open(&old, pool_, "other"), WEFT_ERROR_NOT_FOUND);
  ASSERT_EQ(weft_snapshot_open(&old, pool_, "s"), WEFT_OK);
  EXPECT_OK(weft_pool_get(old, "a/b", (folder_ / "old").c_str(), 0, nullptr));
  EXPECT_EQ(ReadFile(folder_ / "old"), content_);
  EXPECT_EQ(weft_pool_put_bytes(old, "c", "", 0, 0, nullptr), WEFT_ERROR_REFUSED);
  weft_pool_close(old);

  EXPECT_OK(weft_snapshot_restore(pool_, "s", nullptr, nullptr));
  EXPECT_OK(weft_snapshot_delete(pool_, "s", nullptr));
  EXPECT_OK(weft_pool_get(pool_, "a/b", (folder_ / "back").c_str(), 0, nullptr));
  EXPECT_EQ(ReadFile(folder_ / "back"), content_);
}

}  // namespace
}  // namespace weft::test
