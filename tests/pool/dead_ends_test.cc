// States in which a pool could pass for healthy, or that no command could lead out of.
#include <sys/resource.h>

#include "tests/pool/pools.h"
#include "tests/support/mounts.h"
#include "weft/shards.h"

namespace weft {
namespace {

namespace fs = std::filesystem;

class DeadEnds : public test::Pools {};

TEST_F(DeadEnds, WhatSharesAStripeWithLostDataGetsParityAgain) {
  const Pool pool = Create(2, 1);
  test::WriteFile(folder_ / "tree/a", content_.substr(0, 4096));
  test::WriteFile(folder_ / "tree/b", content_.substr(4096, 4096));
  pool.Put(folder_ / "tree", "tree");
  for (const int disk : {1, 2}) Garble(Shard(disk), 4096, 4096);
  ASSERT_EQ(pool.Scrub(false).losses.size(), 1);
  pool.Remove({"tree/b"}, false);

  EXPECT_EQ(pool.Rebuild({}).state, PoolState::kHealthy);
  ExpectSound(pool);
  Hide(0);
  EXPECT_EQ(Read(pool, "tree/a"), content_.substr(0, 4096));
}

TEST_F(DeadEnds, AWholeFileInFewerThanKShardsIsStoredAnew) {
  const Pool pool = Create(4, 2);
  Put(pool, "tiny", "x");
  for (const int disk : {1, 2, 3}) fs::remove(Shard(disk));
  EXPECT_EQ(pool.Rebuild({}).state, PoolState::kHealthy);
  Hide(0);
  EXPECT_EQ(Read(pool, "tiny"), "x");
}

TEST_F(DeadEnds, ShardsOnTheWrongDiskAreNotSweptAway) {
  content_.resize(60'000);
  const Pool pool = CreateWithFile(2, 1);
  Swap(Disk(0) + "/segments", Disk(1) + "/segments");
  EXPECT_EQ(pool.Scrub(false).state, PoolState::kDamaged);
  Swap(Disk(0) + "/segments", Disk(1) + "/segments");
  EXPECT_EQ(Read(pool, "file"), content_);
}

TEST_F(DeadEnds, DisksWithStrayOrNoLabelsAreKnownByTheirShards) {
  const Pool pool = CreateWithFile(3, 1);
  Swap(Disk(0) + "/label", Disk(1) + "/label");
  for (const fs::path& label : Files(2, "label")) fs::remove(label);
  Swap(Disk(0), Disk(2));
  EXPECT_EQ(Read(pool, "file"), content_);
  EXPECT_EQ(pool.Status().state, PoolState::kDegraded);
  EXPECT_EQ(pool.Scrub(false).state, PoolState::kHealthy);
  ExpectSound(pool);
}

TEST_F(DeadEnds, AnotherPoolsDiskWithoutLabelsIsLeftAlone) {
  const Pool pool = CreateWithFile(2, 1);
  Hide(0);
  Pool::Create(folder_ / "other", {Disk(0), Disk(9)}, {});
  for (const fs::path& label : Files(0, "label")) fs::remove(label);
  const std::vector<fs::path> before = Files(0, "");
  EXPECT_EQ(pool.Scrub(false).state, PoolState::kDegraded);
  EXPECT_EQ(Files(0, ""), before);
}

TEST_F(DeadEnds, ReplacingAGarbledDiskByItselfRewritesIt) {
  const Pool pool = CreateWithFile(2, 1);
  for (const char* part : {"/segments", ""}) {
    GarbleAllIn(Disk(0) + part);
    EXPECT_EQ(pool.Rebuild({{Disk(0), Disk(0)}}).state, PoolState::kHealthy);
    ExpectSound(pool);
  }
}

TEST_F(DeadEnds, ADiskWithoutItsTablesIsNoCopyOfTheCatalog) {
  const Pool pool = CreateWithFile(2, 1);
  for (const int disk : {0, 1}) fs::remove(Files(disk, "table-").at(0));
  EXPECT_EQ(pool.Status().tolerates, 0);
  EXPECT_EQ(pool.Status().disks[0].state, DiskState::kStale);
  pool.Rebuild({});
  ExpectSound(pool);
}

TEST_F(DeadEnds, ACloneDoesNotOustItsOriginal) {
  const Pool pool = CreateWithFile(2, 1);
  Hide(0);
  fs::copy(Disk(1), Disk(0), fs::copy_options::recursive);
  EXPECT_EQ(pool.Rebuild({{Disk(0), Disk(3)}}).state, PoolState::kHealthy);
}

TEST_F(DeadEnds, AnUpdateStoresAgainWhatIsKnownToBeDamaged) {
  const Pool pool = CreateWithFile(2, 1);
  for (const int disk : {0, 1}) GarbleAllIn(Disk(disk) + "/segments");
  ASSERT_EQ(pool.Scrub(false).state, PoolState::kDamaged);
  EXPECT_EQ(pool.Put(folder_ / "source", "file", {.update = true}).files, 1);
  ExpectSound(pool);
}

TEST_F(DeadEnds, AnUpdateStoresAgainWhatHasFewerThanKShards) {
  const Pool pool = CreateWithFile(2, 1);
  for (const int disk : {0, 1}) fs::remove_all(Disk(disk) + "/segments");
  EXPECT_EQ(pool.Put(folder_ / "source", "file", {.update = true}).files, 1);
  EXPECT_EQ(Read(pool, "file"), content_);
  ExpectSound(pool);
}

TEST_F(DeadEnds, ASalvageNeverReplacesAFile) {
  const Pool pool = CreateWithFile(2, 1);
  const std::vector<std::string> sticks = {folder_ / "a", folder_ / "b", folder_ / "c"};
  Split(folder_ / "source", 2, 1, sticks);
  Hide(0);
  Hide(1);
  const GetOptions options = {.force = true, .salvage = true};
  EXPECT_EQ(pool.Get("file", folder_ / "source", options).losses.size(), 1);
  EXPECT_EQ(Join({sticks[0]}, folder_ / "source", options).losses.size(), 1);
  EXPECT_EQ(test::ReadFile(folder_ / "source"), content_);
}

TEST_F(DeadEnds, MendingSeesToDuplicatesAndToEmptiedDirectories) {
  test::WriteFile(folder_ / "f", content_);
  const auto shards =
      Split(folder_ / "f", 2, 3, {Disk(0), Disk(1), Disk(2), Disk(3), Disk(4)}).shards;
  const std::string whole = test::ReadFile(shards[0]);
  fs::copy(shards[0], folder_ / "duplicate");
  Garble(shards[0], 5000, 10);
  fs::remove(shards[3]);
  fs::remove_all(Disk(4));
  EXPECT_EQ(
      Mend({folder_ / "duplicate", shards[0], shards[1], shards[2], Disk(3) + "/*.weft", shards[4]})
          .state,
      PoolState::kHealthy);
  EXPECT_EQ(test::ReadFile(shards[0]), whole);
  EXPECT_TRUE(fs::exists(shards[3]) && fs::exists(shards[4]));
}

TEST_F(DeadEnds, APoolShrinksAroundADeadDisk) {
  const Pool pool = CreateWithFile(2, 2);
  Hide(0);
  pool.Restripe({.m = 1});
  pool.RemoveDisk(Disk(0));
  ExpectSound(pool);
  EXPECT_EQ(Read(pool, "file"), content_);
}

TEST_F(DeadEnds, RestripingStartsWithTheDisksThatAreFull) {
  test::Mounts mounts;
  if (!mounts.are_allowed()) GTEST_SKIP() << "file systems cannot be mounted here";
  std::vector<std::string> disks;
  for (const uint64_t mebibytes : {4U, 4U, 8U, 8U, 12U}) {
    mounts.AddTmpfs(disks.emplace_back(Disk(static_cast<int>(disks.size()))), mebibytes << 20);
  }
  const Pool pool = Pool::Create(folder_ / "pool", disks, {2, 1});
  int files = 0;
  while (pool.Status().free_bytes > 2 * content_.size())
    Put(pool, std::to_string(files++), content_);
  // The first files went to the large disks, so the small ones stay full.
  for (int file = 0; file < files / 5; ++file) pool.Remove({std::to_string(file)}, false);
  EXPECT_EQ(pool.Restripe({.k = 3}).state, PoolState::kHealthy);
}

TEST_F(DeadEnds, TooSmallASuccessorForALiveDiskIsNotAdmitted) {
  test::Mounts mounts;
  if (!mounts.are_allowed()) GTEST_SKIP() << "file systems cannot be mounted here";
  const Pool pool = CreateWithFile(1, 1);
  mounts.AddTmpfs(Disk(2), 128 << 10);
  const auto replace = [&] { pool.Rebuild({{Disk(0), Disk(2)}}); };
  ExpectError(ErrorCode::kNoSpace, Disk(2), replace);
  ExpectError(ErrorCode::kNoSpace, " MiB more are needed", replace);
  EXPECT_TRUE(fs::is_empty(Disk(2)));
  ExpectSound(pool);
}

TEST_F(DeadEnds, AWantOfDescriptorsIsNeverTakenForDamage) {
  const Pool pool = CreateWithFile(4, 2);
  rlimit usual{};
  ASSERT_EQ(getrlimit(RLIMIT_NOFILE, &usual), 0);
  int refusals = 0;
  for (rlim_t most = 16; most < 64; most += 2) {
    const rlimit few{most, usual.rlim_max};
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &few), 0);
    uint64_t faults = 0;
    try {
      faults = pool.Scrub(true).fault_count;
    } catch (const Error& error) {
      refusals += error.code() == ErrorCode::kLimit ? 1 : 0;
    }
    ASSERT_EQ(setrlimit(RLIMIT_NOFILE, &usual), 0);
    EXPECT_EQ(faults, 0) << most;
  }
  EXPECT_GT(refusals, 0);
}

}  // namespace
}  // namespace weft
