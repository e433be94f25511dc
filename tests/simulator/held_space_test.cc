// Snapshots and readers, which keep space that would otherwise be freed.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "catalog/paths.h"
#include "pool/commit/pool_writer.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/tree_commands.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

TEST(AFullPool, SaysWhatSnapshotsHoldAndHasRoomOnceTheyAreDeleted) {
  World world(1, 3, 2, 1);
  for (const Disk& disk : world.disks) world.machine.device(disk.device).capacity_bytes = 2 << 20;
  Complete(world, InitCommand(world, 32 * kBlockBytes));
  const auto put = [&](int number) {
    return Execute(world, PutStreamCommand(fmt::format("f{}", number), FileOf(world, 100'000)));
  };
  int files = 0;
  while (put(files).ok()) ++files;
  Complete(world, ScrubCommand());
  world.model.Settle(world.Check());
  Complete(world, CreateSnapshotCommand(world, "s"));
  for (int i = 0; i < files; ++i) Complete(world, RemoveCommand(world, fmt::format("f{}", i)));
  const Outcome refused = put(0);
  EXPECT_TRUE(refused.Says(fmt::format("snapshots hold {} MiB", files * 100'000 / (1 << 20) + 1)))
      << refused.Describe();
  Complete(world, DeleteSnapshotCommand(world, "s"));
  for (int i = 0; i < files; ++i) ASSERT_TRUE(put(i).ok());
  world.CheckHealthy();
}

TEST(ASnapshotPastTheLimit, IsRefusedAndChangesNothing) {
  World world = StockedWorld(1, 2, 1, 1);
  RunProgram(world.machine, [](Context& context, Outcome&) {
    pool::PoolWriter writer(context, kPoolFile, "test");
    writer.root().snapshots = kMaxSnapshots;
    writer.Commit();
    writer.Finish();
  });
  const Outcome outcome = RunProgram(
      world.machine,
      [](Context& context, Outcome&) { volume::CreateSnapshot(context, kPoolFile, {"s"}); },
      [](const Step& step) {
        EXPECT_FALSE(step.changes()) << step.path;
        return Verdict{};
      });
  ASSERT_TRUE(outcome.error);
  EXPECT_EQ(outcome.error->code(), ErrorCode::kLimit);
}

TEST(ASegmentThatAnInterruptedDeleteLeft, DoesNotStopARestripe) {
  World world = StockedWorld(1, 3, 2, 1);
  Complete(world, CreateSnapshotCommand(world, "s"));
  Complete(world, RemoveCommand(world, "t"));
  const Outcome outcome = RunProgram(world.machine, [](Context& context, Outcome&) {
    {
      pool::PoolWriter writer(context, kPoolFile, "snapshot");
      writer.catalog().snapshots().Erase(volume::GetSnapshot(writer, "s"));
      writer.Commit();
    }
    ASSERT_NE(pool::Status(context, kPoolFile).reclaimable_bytes, 0U);
    pool::Restripe(context, kPoolFile, {.k = 1});
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
  EXPECT_EQ(world.Status().reclaimable_bytes, 0U);
}

TEST(APin, DefersTheRemovalOfItsOwnFilesAndCausesNoFullSweep) {
  World world = StockedWorld(1, 3, 2, 1);
  // Only a sweep that lists the directory finds this.
  const std::string stray = world.disks[0].path + "/segments/0000000000000001.00";
  world.machine.Install(stray, io::FileType::kFile);
  const auto count_shards = [&] { return FilesOnDisks(world, "/segments/").size(); };
  const size_t before = count_shards();
  RunProgram(world.machine, [&](Context& context, Outcome&) {
    const pool::PoolReader reader(context, pool::Pin(context, kPoolFile));
    Complete(world, RemoveCommand(world, "t"));
    Complete(world, PutStreamCommand("later", FileOf(world, 10)));
    Complete(world, RemoveCommand(world, "later"));
    EXPECT_EQ(count_shards(), before);
  });
  Complete(world, PutStreamCommand("empty", FileOf(world, 0)));
  EXPECT_LT(count_shards(), before);
  ASSERT_TRUE(world.machine.At(stray));
  world.machine.Erase(stray);
  world.CheckTidy();
}

}  // namespace
}  // namespace weft::simulator
