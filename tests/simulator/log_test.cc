// The log of a mount, where its records or its disks go wrong.
#include <gtest/gtest.h>

#include "catalog/log_record.h"
#include "pool/repair/operations.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/simulated_mount.h"
#include "tests/simulator/tree_commands.h"

namespace weft::simulator {
namespace {

bool IsOnLog(const Step& step) { return step.path.find("/log-") != std::string::npos; }

// With a log of 256 KiB, on its first three disks.
World RoomyWorld(size_t disks = 4) {
  World world(1, disks, 2, 2);
  Complete(world, InitCommand(world, 64 * kBlockBytes));
  return world;
}

std::vector<uint64_t> RecordOffsets(const std::string& log) {
  std::vector<uint64_t> offsets;
  for (uint64_t offset = 0; offset < log.size(); offset += kBlockBytes) {
    if (catalog::DecodeLogRecord(base::AsBytes(log).subspan(offset))) offsets.push_back(offset);
  }
  return offsets;
}

void SpoilRecord(const NodeRef& copy, size_t number) {
  std::string bytes = copy->content();
  bytes[RecordOffsets(bytes).at(number) + 50] ^= 1;
  copy->Corrupt(std::move(bytes), false);
}

TEST(ASyncThroughTheLog, IsOneWriteAndOneFlushOnEachOfItsDisksAndThenTheyRest) {
  World world = RoomyWorld();
  std::map<StepKind, int> steps;
  const auto work = [&](Context& context, Outcome&) {
    SimulatedMount mount(context, VolumeMode::kWritable);
    for (int i = 0; i < 4; ++i) {
      steps.clear();
      mount->Create(kRootNode, std::to_string(i), {});
      mount.Sync();
    }
    EXPECT_EQ(steps[StepKind::kSyncFile], 3);
    EXPECT_EQ(steps[StepKind::kSyncDirectory] + steps[StepKind::kCreate] + steps[StepKind::kRename],
              0);
    mount.Idle();
    steps.clear();
    mount.LetPass(std::chrono::seconds(100));
    EXPECT_TRUE(steps.empty());
    mount.Unmount();
  };
  const Outcome outcome = RunProgram(world.machine, work, [&](const Step& step) {
    ++steps[step.kind];
    return Verdict{};
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
  EXPECT_TRUE(FilesOnDisks(world, "/log-").empty());
}

TEST(AnOpenLog, IsPutTogetherFromCopiesThatEachLackARecord) {
  World world = WithOpenLog(RoomyWorld());
  size_t number = 0;
  for (const auto& [path, copy] : FilesOnDisks(world, "/log-")) SpoilRecord(copy, number++);
  ASSERT_EQ(number, 3U);
  world.Check();
  Complete(world, RebuildCommand());
  EXPECT_TRUE(FilesOnDisks(world, "/log-").empty());
  world.CheckHealthy();
}

TEST(AnOpenLog, WithAGapIsDamageAndIsGivenUpOnlyOnRequest) {
  World world = WithOpenLog(RoomyWorld());
  for (const auto& [path, copy] : FilesOnDisks(world, "/log-")) SpoilRecord(copy, 1);
  EXPECT_EQ(world.Status().state, PoolState::kDamaged);
  EXPECT_TRUE(
      RunProgram(world.machine, CompactCommand().work).Says("no copy here has one of its records"));
  const Outcome mended = RunProgram(world.machine, [](Context& context, Outcome&) {
    pool::Scrub(context, kPoolFile, {.mend_catalog = true});
  });
  EXPECT_TRUE(mended.ok() && mended.Says("giving up")) << mended.Describe();
  EXPECT_EQ(world.Status().state, PoolState::kHealthy);
  Outcome read;
  world.model.CheckNothingInvented(world.Read(read), {});
}

TEST(AnOpenLog, StopsAWriterThatHasAMajorityAndNoneOfItsDisks) {
  World world = WithOpenLog(RoomyWorld(7));
  for (size_t i = 0; i < 3; ++i) world.machine.Unplug(world.disks[i].device, Presence::kUnmounted);
  const Command put = PutStreamCommand("b", FileOf(world, 10), {.degraded = true});
  const Outcome refused = RunProgram(world.machine, put.work, [](const Step& step) {
    EXPECT_FALSE(step.changes()) << step.path;
    return Verdict{};
  });
  EXPECT_TRUE(refused.Says("no copy of that can be read")) << refused.Describe();
  World hopeless = world;
  const Outcome replaced = RunProgram(hopeless.machine, [&](Context& context, Outcome&) {
    std::vector<Replacement> all;
    for (size_t i = 0; i < 3; ++i) all.push_back({world.disks[i].path, hopeless.NewDisk().path});
    pool::Rebuild(context, kPoolFile, all);
  });
  EXPECT_TRUE(!replaced.error && replaced.Says("giving up")) << replaced.Describe();
  for (const Disk& disk : world.disks)
    world.machine.device(disk.device).presence = Presence::kMounted;
  Complete(world, put);
  world.CheckHealthy();
}

TEST(AnOpenLog, ThatOneCopyHasLostShowsInStatusAndInADryRun) {
  World world = WithOpenLog(RoomyWorld());
  EXPECT_EQ(world.Status().tolerates, 2);
  SpoilRecord(FilesOnDisks(world, "/log-").begin()->second, 0);
  EXPECT_EQ(world.Status().tolerates, 1);
  for (const auto& [path, copy] : FilesOnDisks(world, "/log-")) world.machine.Erase(path);
  Outcome read;
  world.Read(read);
  EXPECT_FALSE(read.losses.empty());
  RunProgram(world.machine, [](Context& context, Outcome&) {
    EXPECT_EQ(pool::Scrub(context, kPoolFile, {.dry_run = true}).state, PoolState::kDamaged);
  });
}

TEST(AnOpenLog, ThatIsEmptyIsNoFaultToAScrub) {
  World world = WithOpenLog(RoomyWorld());
  for (const auto& [path, copy] : FilesOnDisks(world, "/log-")) copy->Corrupt("", false);
  EXPECT_EQ(RunProgram(world.machine, ScrubCommand().work).report.value().fault_count, 0U);
}

TEST(AnOpenLog, IsNotReplayedWithLessProtectionForACommandThatIsRefused) {
  World world = WithOpenLog(RoomyWorld());
  world.machine.Unplug(world.disks[0].device, Presence::kUnmounted);
  EXPECT_TRUE(RunProgram(world.machine, PutStreamCommand("b", FileOf(world, 1)).work)
                  .Says("needs 4 disks"));
  world.machine.device(world.disks[0].device).presence = Presence::kMounted;
  world.CheckHealthy();
}

TEST(AnOpenLog, StaysInSightOfAMountThatCannotReplayIt) {
  World world = WithOpenLog(RoomyWorld());
  const std::string synced = *world.Check().at("a").bytes;
  const auto work = [&](Context& context, Outcome&) {
    SimulatedMount mount(context, VolumeMode::kWritable);
    for (int i = 0; i < 30; ++i) {
      const live::Handle file = mount->Open(mount.NodeOf("a"), false);
      mount.LetPass(std::chrono::milliseconds(100));
      EXPECT_TRUE(mount.Read(file) == synced);
      mount->Close(file);
    }
  };
  const Outcome outcome = RunProgram(
      world.machine, work, [](const Step& step) { return Verdict{step.changes() ? EROFS : 0}; });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
}

TEST(AnOpenLog, IsTakenInByAMendOfAnyLostPage) {
  World start = RoomyWorld();
  start.machine.limits.merge_piece_bytes = 32;  // So the pool stack has tables too.
  Complete(start, PutStreamCommand("old", FileOf(start, 300'000)));
  start = WithOpenLog(std::move(start));
  const Version synced = start.Check().at("a");
  int whole = 0;
  for (const auto& [table, node] : start.machine.Below(start.disks[0].path + "/tables")) {
    World world = start;
    for (const auto& [path, copy] : FilesOnDisks(world, table))
      copy->Corrupt("x" + copy->content().substr(1), false);
    const Outcome mended = RunProgram(world.machine, [](Context& context, Outcome& outcome) {
      outcome.Take(pool::Scrub(context, kPoolFile, {.mend_catalog = true}));
    });
    ASSERT_TRUE(mended.report) << mended.Describe();
    EXPECT_EQ(mended.report->fault_count, 0U);
    EXPECT_EQ(world.Status().state, PoolState::kHealthy);
    Outcome read;
    const Tree left = world.Read(read);
    const bool is_whole =
        left.contains("old") && left.contains("a") && *left.at("a").bytes == *synced.bytes;
    EXPECT_TRUE(is_whole || !mended.losses.empty()) << "a loss is told of";
    whole += is_whole ? 1 : 0;
  }
  EXPECT_GT(whole, 0);
}

TEST(ALogDisk, MayFailOrHangAtAnyOfItsSteps) {
  for (const Verdict& verdict : {Verdict{EIO}, Verdict{.hang = std::chrono::seconds(100)}}) {
    for (int victim = 0, steps = 1; victim < steps; ++victim) {
      World world = RoomyWorld(5);
      steps = 0;
      const Command command = LoggingCommand(world, "a", [](World& now) {
        World crashed = now;
        crashed.machine.CutPower(Survival::kNothing);
        crashed.CheckWithout(crashed.Budget());
      });
      const Outcome outcome = Execute(world, command, [&](const Step& step) {
        return IsOnLog(step) && step.device == world.disks[1].device && steps++ == victim
                   ? verdict
                   : Verdict{};
      });
      ASSERT_TRUE(outcome.ok()) << victim << outcome.Describe();
      ASSERT_TRUE(victim != 0 || steps != 0);
      world.machine.LandLateCalls(true);
      Complete(world, RebuildCommand());
      world.CheckHealthy();
    }
  }
}

TEST(AnOpenLog, IsReplayedInAPoolThatItHasFilled) {
  World world(1, 3, 2, 1);
  for (const Disk& disk : world.disks) world.machine.device(disk.device).capacity_bytes = 1 << 20;
  Complete(world, InitCommand(world, 16 * kBlockBytes));
  std::optional<World> crashed;
  std::string synced;
  RunProgram(world.machine, [&](Context& context, Outcome&) {
    SimulatedMount mount(context, VolumeMode::kWritable);
    const live::Handle file = mount->Open(mount->Create(kRootNode, "f", {}).inode, true);
    for (std::string data; data = world.dice().Bytes(5000), true;) {
      data.resize(mount->Write(file, synced.size(), base::AsBytes(data)));
      mount.Sync();
      synced += data;
      crashed.emplace(world);
    }
  });
  ASSERT_GT(synced.size(), 1'000'000U);
  World& full = crashed.value();
  full.machine.CutPower(Survival::kNothing);
  ASSERT_FALSE(FilesOnDisks(full, "/log-").empty());
  full.model.Attempt({{"f", Version::Of(synced)}});
  full.model.Acknowledge({{"f", Version::Of(synced)}});
  Complete(full, RebuildCommand());
  full.CheckHealthy();
}

TEST(FilesThatAreWrittenSideBySide, EachStayInOnePiece) {
  World world = RoomyWorld();
  constexpr uint64_t kPieceBytes = 128 << 10;
  const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
    SimulatedMount mount(context, VolumeMode::kWritable);
    std::vector<live::Handle> files;
    for (const char* name : {"a", "b", "c"})
      files.push_back(mount->Open(mount->Create(kRootNode, name, {}).inode, true));
    std::string whole;
    for (int piece = 0; piece < 8; ++piece) {
      const std::string data = world.dice().Bytes(kPieceBytes);
      for (const live::Handle& file : files) mount->Write(file, whole.size(), base::AsBytes(data));
      whole += data;
    }
    mount.Sync();
    pool::PoolReader pool(context, pool::Pin(context, kPoolFile));
    for (const live::Handle& file : files) {
      EXPECT_EQ(pool.tree().Extents(pool.tree().Get(catalog::InodeId{file.node()})).size(), 4U)
          << "one for each segment";
      EXPECT_TRUE(mount.Read(file) == whole);
    }
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
}

}  // namespace
}  // namespace weft::simulator
