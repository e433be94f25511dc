// Disks that fill up.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "catalog/paths.h"
#include "pool/state/pool_reader.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"

namespace weft::simulator {
namespace {

void LeaveFree(World& world, DeviceIndex index, uint64_t bytes) {
  Device& device = world.machine.device(index);
  device.capacity_bytes = device.root->UsedBytes() + bytes;
}

// The disk fills after the engine has looked at its free space, as when others write to it too.
Interceptor FillAtFirstShard(World& world, DeviceIndex device) {
  return [&world, device](const Step& step) {
    if (step.device == device && step.IsOnShard() && !world.machine.device(device).capacity_bytes &&
        step.kind == StepKind::kWrite) {
      LeaveFree(world, device, 4 * kBlockBytes);
    }
    return Verdict{};
  };
}

TEST(ALongFile, TakesTurnsBetweenSegmentsThatShareNoDisk) {
  World world(1, 12, 4, 2);
  Complete(world, InitCommand(world, 64 << 20));
  Complete(world, PutStreamCommand("first", FileOf(world, 1)));
  Complete(world, PutCommand(world, {{"long", FileOf(world, 32 << 20)}}, "long"));
  size_t turns = 0;
  size_t clashes = 0;
  RunProgram(world.machine, [&](Context& context, Outcome&) {
    pool::PoolReader pool(context, pool::Pin(context, kPoolFile));
    const auto extents = pool.tree().Extents(catalog::GetByName(pool.tree(), "long").inode);
    for (turns = 1; turns < extents.size(); ++turns) {
      const auto before = pool.GetSegment(extents[turns - 1].stored.segment);
      const auto is_shared = [&](catalog::ShardPlace place) { return before.IsOn(place.disk); };
      clashes +=
          std::ranges::any_of(pool.GetSegment(extents[turns].stored.segment).shards, is_shared)
              ? 1U
              : 0U;
    }
  });
  EXPECT_GE(turns, 8);
  EXPECT_EQ(clashes, 0);
}

TEST(NoSpace, InAPutNamesTheDiskAndLeavesNothingBehind) {
  Scenario scenario = MakeScenario("put", 1, 4, 2);
  World& world = scenario.world;
  const Disk disk = world.disks[2];
  const Command put = PutStreamCommand("large", FileOf(world, 64 * kBlockBytes));
  const Outcome outcome = Execute(world, put, FillAtFirstShard(world, disk.device));
  ASSERT_TRUE(outcome.error);
  EXPECT_EQ(outcome.error->code(), ErrorCode::kNoSpace);
  EXPECT_TRUE(outcome.Says(disk.path)) << outcome.Describe();
  world.CheckTidy();
  world.CheckHealthy();
}

TEST(NoSpace, InARebuildNamesTheDiskAndARerunFinishes) {
  Scenario scenario = MakeScenario("replace_in_place", 1, 4, 2);
  World& world = scenario.world;
  const Disk disk = world.disks[1];
  const Outcome outcome =
      RunProgram(world.machine, scenario.command.work, FillAtFirstShard(world, disk.device));
  EXPECT_TRUE(outcome.Says(disk.path) && outcome.Says("No space")) << outcome.Describe();
  EXPECT_TRUE(FilesOnDisks(world, ".partial").empty());
  EXPECT_EQ(world.Status().state, PoolState::kDegraded);
  world.machine.device(disk.device).capacity_bytes.reset();
  Complete(world, scenario.command);
  world.CheckTidy();
  world.CheckHealthy();
}

TEST(NoSpace, AtTheDestinationNamesItAndLeavesNoPartOfTheFile) {
  World world = StockedWorld(1, 6, 4, 2);
  const DeviceIndex device = world.machine.AddDevice();
  LeaveFree(world, device, 2 * kBlockBytes);
  const std::string destination = Machine::MountPoint(device) + "/large";
  const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
    transfer::Get(context, kPoolFile, "t/large", destination, {});
  });
  ASSERT_TRUE(outcome.error);
  EXPECT_EQ(outcome.error->code(), ErrorCode::kNoSpace);
  EXPECT_TRUE(outcome.Says(destination)) << outcome.Describe();
  EXPECT_TRUE(world.machine.Below(Machine::MountPoint(device)).empty());
}

// Puts trees of four files until no more fit, and gives their number.
int FillUp(World& world, uint64_t disk_bytes) {
  for (const Disk& disk : world.disks) LeaveFree(world, disk.device, disk_bytes);
  Complete(world, InitCommand(world, 32 * kBlockBytes));
  for (int trees = 0;; ++trees) {
    Tree files;
    for (int i = 0; i < 4; ++i) files[fmt::format("{}/{}", trees, i)] = FileOf(world, 30'000);
    const Outcome outcome = Execute(world, PutCommand(world, files, std::to_string(trees)));
    if (outcome.ok()) continue;
    EXPECT_TRUE(outcome.error && outcome.error->code() == ErrorCode::kNoSpace)
        << outcome.Describe();
    return trees;
  }
}

TEST(AFullPool, GetsSpaceBackFromRmAndCompact) {
  World world(1, 6, 4, 2);
  const int trees = FillUp(world, 1 << 20);
  ASSERT_GT(trees, 10);
  for (int tree = 0; tree < trees; ++tree) {
    for (const int i : {0, 2}) Complete(world, RemoveCommand(world, fmt::format("{}/{}", tree, i)));
  }
  const Command put =
      PutStreamCommand("more", FileOf(world, static_cast<uint64_t>(trees) * 40'000));
  EXPECT_FALSE(Execute(world, put).ok());
  Complete(world, CompactCommand());
  Complete(world, put);
  world.CheckTidy();
  world.CheckHealthy();
}

TEST(AFullPool, GetsSpaceBackThoughOthersHaveTakenTheLastByteOfADisk) {
  World world(1, 6, 4, 2);
  FillUp(world, 512 << 10);
  LeaveFree(world, world.disks[0].device, 0);
  Complete(world, RemoveCommand(world, "0"));
  EXPECT_GT(world.machine.FreeBytes(world.disks[0].device), 0U);
  world.CheckHealthy();
}

TEST(AFullPool, LosesNothingIfOthersHaveLeftNoRoomForACommit) {
  World world(1, 6, 4, 2);
  FillUp(world, 512 << 10);
  for (const Disk& disk : world.disks) LeaveFree(world, disk.device, 0);
  EXPECT_TRUE(RunProgram(world.machine, RemoveCommand(world, "0").work).Says("No space"));
  world.CheckHealthy();
}

}  // namespace
}  // namespace weft::simulator
