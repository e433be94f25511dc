// The C calls for settings, healing, watching, keys and replication.
#include <gmock/gmock.h>

#include <array>
#include <filesystem>
#include <map>

#include "tests/support/temporary_folder.h"
#include "weft/weft.h"

namespace weft::test {
namespace {

class AdminApi : public testing::Test {
 protected:
  void SetUp() override {
    const std::array<const char*, 3> paths = {disks_[0].c_str(), disks_[1].c_str(),
                                              disks_[2].c_str()};
    const char* setting = "compression=zstd";
    ASSERT_EQ(weft_key_new(&key_, "one\n", 4), WEFT_OK);
    ASSERT_EQ(weft_pool_create_encrypted(&pool_, file_.c_str(), paths.data(), 3, 1, 1, &setting, 1,
                                         WEFT_PRIVATE, key_, nullptr),
              WEFT_OK)
        << weft_last_error();
    const std::string text(100'000, 'a');
    for (const char* name : {"a", "b", "c"})
      ASSERT_EQ(weft_pool_put_bytes(pool_, name, text.data(), text.size(), 0, nullptr), WEFT_OK);
  }
  void TearDown() override {
    weft_pool_close(pool_);
    weft_key_free(key_);
  }

  // Through a new handle.
  int OpenWith(const weft_key* key) {
    weft_pool* pool = nullptr;
    weft_file* file = nullptr;
    EXPECT_EQ(weft_pool_open(&pool, file_.c_str()), WEFT_OK);
    if (key != nullptr) weft_pool_use_key(pool, key);
    const int result = weft_file_open(&file, pool, "a", nullptr);
    weft_file_close(file);
    weft_pool_close(pool);
    return result;
  }

  TemporaryFolder folder_;
  const std::string file_ = folder_ / "p";
  const std::array<std::string, 3> disks_ = {folder_ / "d0", folder_ / "d1", folder_ / "d2"};
  weft_key* key_ = nullptr;
  weft_pool* pool_ = nullptr;
};

TEST_F(AdminApi, KeysOpenThePoolWhileTheyHaveASlot) {
  weft_key* second = nullptr;
  EXPECT_EQ(weft_key_from_command(&second, "exit 1"), WEFT_ERROR_NO_KEY);
  ASSERT_EQ(weft_key_from_command(&second, "echo two"), WEFT_OK);
  EXPECT_EQ(OpenWith(nullptr), WEFT_ERROR_NO_KEY);
  EXPECT_EQ(OpenWith(second), WEFT_ERROR_NO_KEY);
  int slot = 0;
  EXPECT_EQ(weft_pool_add_key(pool_, second, &slot, nullptr), WEFT_OK);
  EXPECT_EQ(OpenWith(second), WEFT_OK);
  EXPECT_EQ(weft_pool_remove_key(pool_, -1, nullptr), WEFT_OK);
  EXPECT_EQ(weft_pool_remove_key(pool_, slot, nullptr), WEFT_ERROR_REFUSED);
  std::vector<int> slots;
  weft_pool_list_keys(
      pool_,
      [](void* list, int number, int64_t) {
        static_cast<std::vector<int>*>(list)->push_back(number);
      },
      &slots);
  EXPECT_THAT(slots, testing::ElementsAre(1));
  weft_key_free(second);
}

TEST_F(AdminApi, SettingsPlansAndStatusAreTold) {
  using Map = std::map<std::string, std::string>;
  Map settings;
  const char* assignment = "min-parity=0";
  const auto take = [](void* map, const char* key, const char* value) {
    (*static_cast<Map*>(map))[key] = value;
  };
  EXPECT_EQ(weft_pool_set(pool_, &assignment, 1, take, &settings, nullptr), WEFT_OK);
  EXPECT_EQ(settings, (Map{{"compression", "zstd"}, {"min-parity", "0"}}));
  weft_restripe_plan plan{};
  EXPECT_EQ(weft_pool_plan_restripe(pool_, 2, 1, &plan), WEFT_OK);
  EXPECT_EQ(plan.segments, 3U);
  const weft_status* status = nullptr;
  ASSERT_EQ(weft_pool_status(pool_, &status), WEFT_OK);
  EXPECT_EQ(status->encrypted, 1);
  EXPECT_GT(status->uncompressed_bytes, 100 * status->compressed_bytes);
  weft_status_free(status);
}

TEST_F(AdminApi, AWatcherHealsAndTells) {
  std::filesystem::remove_all(disks_[1]);
  std::string events;
  const weft_watch_options options = {
      .interval_seconds = 0.02,
      .heal_after_seconds = 0.01,
      .context = &events,
      .on_event = [](void* told, const char* event, const char*, const weft_status*) {
        static_cast<std::string*>(told)->append(event).push_back(' ');
        return 0;
      }};
  const weft_control control = {.context = &events, .cancelled = [](void* told) {
                                  return int{static_cast<std::string*>(told)->size() > 24};
                                }};
  EXPECT_EQ(weft_pool_watch(pool_, &options, &control), WEFT_OK);
  EXPECT_EQ(events, "disk-failed healing healed ");
  uint64_t unhealed_bytes = 1;
  EXPECT_EQ(weft_pool_heal(pool_, &unhealed_bytes, nullptr, nullptr), WEFT_OK);
  EXPECT_EQ(unhealed_bytes, 0U);
  std::filesystem::remove_all(disks_[0]);
  EXPECT_EQ(OpenWith(key_), WEFT_OK);
}

TEST_F(AdminApi, DiffsAndReplicates) {
  const std::string file = folder_ / "replica.toml";
  const std::array<std::string, 2> disks = {folder_ / "r1", folder_ / "r2"};
  const std::array<const char*, 2> paths = {disks[0].c_str(), disks[1].c_str()};
  weft_pool* replica = nullptr;
  ASSERT_EQ(weft_pool_create(&replica, file.c_str(), paths.data(), 2, 1, 1, nullptr), WEFT_OK);
  ASSERT_EQ(weft_snapshot_create(pool_, "one", 0, nullptr), WEFT_OK);
  ASSERT_EQ(weft_pool_put_bytes(pool_, "d", "new", 3, 0, nullptr), WEFT_OK);
  std::string changes;
  const auto note = [](void* text, const weft_change* change) {
    *static_cast<std::string*>(text) += std::string(change->change) + " " + change->name;
    return 0;
  };
  EXPECT_EQ(weft_pool_diff(pool_, "one", nullptr, note, &changes, nullptr), WEFT_OK);
  EXPECT_EQ(changes, "added d");

  weft_replicated report = {};
  EXPECT_EQ(weft_pool_replicate(pool_, replica, &report, nullptr), WEFT_OK) << weft_last_error();
  EXPECT_EQ(report.snapshots, 1);
  EXPECT_GT(report.sent_bytes, 300'000);
  EXPECT_EQ(weft_pool_replicate_via(pool_, "false", file.c_str(), nullptr, nullptr), WEFT_ERROR_IO);
  EXPECT_EQ(weft_pool_receive(replica, -1, -1, nullptr), WEFT_ERROR_INVALID_ARGUMENT);
  EXPECT_EQ(weft_pool_put_bytes(replica, "e", "", 0, 0, nullptr), WEFT_ERROR_REFUSED);
  EXPECT_EQ(weft_snapshot_delete(pool_, "one", nullptr), WEFT_ERROR_REFUSED);
  EXPECT_EQ(weft_snapshot_delete_base(pool_, "one", nullptr), WEFT_OK);
  const weft_retention keep = {.last = 1};
  EXPECT_EQ(weft_snapshot_prune(replica, &keep, nullptr), WEFT_OK);
  EXPECT_EQ(weft_pool_promote(replica, nullptr), WEFT_OK);
  EXPECT_EQ(weft_pool_put_bytes(replica, "e", "", 0, 0, nullptr), WEFT_OK);
  weft_pool_close(replica);
}

}  // namespace
}  // namespace weft::test
