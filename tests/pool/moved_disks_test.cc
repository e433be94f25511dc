// Disks that are put back from old copies, that return after they were given up, or that change
// places under a running command.
#include "tests/pool/pools.h"

namespace weft {
namespace {

class MovedDisks : public test::Pools {
 protected:
  // More commits than a root remembers.
  void LetTimePass(const Pool& pool) const {
    for (int i = 0; i < 70; ++i) pool.Scrub(false);
  }

  void Copy(const std::string& from, const std::string& to) const {
    std::filesystem::remove_all(to);
    std::filesystem::copy(from, to, std::filesystem::copy_options::recursive);
  }

  // Calls `act` once the put has begun.
  void PutWhile(const Pool& pool, const std::function<void()>& act) const {
    bool begun = false;
    const auto source = [&](std::span<uint8_t> room) -> size_t {
      if (std::exchange(begun, true)) return 0;
      act();
      room[0] = 'x';
      return 1;
    };
    pool.PutStream(source, "file");
  }
};

TEST_F(MovedDisks, ADiskThatWasLongAwayIsCaughtUp) {
  const Pool pool = CreateWithFile(2, 1);
  Hide(0);
  LetTimePass(pool);
  Restore(0);
  EXPECT_EQ(pool.Status().disks[0].state, DiskState::kStale);
  pool.Rebuild({});
  ExpectSound(pool);
}

TEST_F(MovedDisks, WhatWasWrittenToOldCopiesOfTheDisksIsNeverSweptAway) {
  const Pool pool = Create(2, 1);
  for (const int disk : {0, 1}) Copy(Disk(disk), Disk(disk) + ".old");
  LetTimePass(pool);
  Hide(2);
  for (const int disk : {0, 1}) Copy(Disk(disk) + ".old", Disk(disk));
  test::WriteFile(folder_ / "source", content_);
  pool.Put(folder_ / "source", "file", {.degraded = true});

  Restore(2);
  EXPECT_EQ(pool.Status().disks[0].state, DiskState::kForeign);
  EXPECT_EQ(pool.Rebuild({}).state, PoolState::kUnavailable);
  Hide(2);
  EXPECT_EQ(Read(pool, "file"), content_);
}

TEST_F(MovedDisks, CommitsBesideAnOldCopyDoNotComeToVouchForIt) {
  const Pool pool = CreateWithFile(2, 1);
  Copy(Disk(0), Disk(0) + ".old");
  LetTimePass(pool);
  Copy(Disk(0) + ".old", Disk(0));
  pool.Rebuild({});
  EXPECT_EQ(pool.Status().disks[0].state, DiskState::kForeign);

  // Its shards serve all the same, also in the rebuild that replaces it.
  Garble(Shard(1));
  EXPECT_TRUE(pool.Rebuild({{Disk(0), Disk(3)}}).losses.empty());
  ExpectSound(pool);
  EXPECT_EQ(pool.Status().disks.size(), 3);
}

TEST_F(MovedDisks, AReplacedDiskThatTurnsUpMakesUpForLostShards) {
  const Pool pool = CreateWithFile(2, 1);
  Hide(0);
  pool.Rebuild({{Disk(0), Disk(3)}});
  for (const int disk : {1, 3}) std::filesystem::remove_all(Disk(disk) + "/segments");
  ASSERT_EQ(pool.Status().state, PoolState::kDamaged);

  Restore(0);
  const std::string label = test::ReadFile(Disk(0) + "/label");
  Pool::Assemble(folder_ / "pool", {Disk(0), Disk(1), Disk(2), Disk(3)});
  EXPECT_EQ(Read(pool, "file"), content_);
  EXPECT_EQ(pool.Rebuild({}).fault_count, 0);
  EXPECT_EQ(test::ReadFile(Disk(0) + "/label"), label);
  Hide(0);
  ExpectSound(pool);
}

TEST_F(MovedDisks, APutIsGivenUpIfDisksChangePlaces) {
  const Pool pool = CreateWithFile(2, 1);
  ExpectError(ErrorCode::kUnavailable, "when this command began",
              [&] { PutWhile(pool, [&] { Swap(Disk(0), Disk(1)); }); });
  EXPECT_EQ(Read(pool, "file"), content_);
  pool.Rebuild({});
  ExpectSound(pool);
}

TEST_F(MovedDisks, AnotherPoolsDiskThatTakesAPlaceLosesNothing) {
  CreateWithFile(2, 1);
  const Pool other = Pool::Create(folder_ / "other", {Disk(3), Disk(4), Disk(5)}, {});
  Put(other, "file", content_);
  bool swapped = false;
  const Pool pool(folder_ / "pool", {.progress = [&](const Progress&) {
                    if (!std::exchange(swapped, true)) Swap(Disk(0), Disk(3));
                  }});
  // A scrub looks at the disks again before it writes, and goes on without the stranger.
  EXPECT_EQ(pool.Scrub(false).state, PoolState::kDegraded);
  Swap(Disk(0), Disk(3));
  EXPECT_EQ(Read(pool, "file"), content_);
  ExpectSound(other);
}

TEST_F(MovedDisks, AssemblingFromFewerDisksKeepsAWorkingPoolFile) {
  const Pool pool = CreateWithFile(2, 1);
  ExpectError(ErrorCode::kExists, Disk(2), [&] {
    Pool::Assemble(folder_ / "pool", {Disk(0), Disk(1)});
  });
  ExpectSound(pool);
}

}  // namespace
}  // namespace weft
