// Disks that answer late or never, on the simulated clock.
#include <gtest/gtest.h>

#include <map>

#include "io/calls.h"
#include "io/path.h"
#include "pool/commit/pool_writer.h"
#include "tests/simulator/scenarios.h"

namespace weft::simulator {
namespace {

using std::chrono::seconds;

constexpr io::Duration kForever = std::chrono::hours(1000);

class Hangs : public testing::Test {
 protected:
  void Store(size_t disks, int k, int m) {
    world = World(1, disks, k, m);
    file = FileOf(world, 24 * kBlockBytes);
    Complete(world, InitCommand(world, 8 * kBlockBytes));
    Complete(world, PutCommand(world, {{"file", file}}, "file"));
    start = world.machine.now;
  }

  // Each of these devices answers nothing until so long after `start`.
  Interceptor Until(std::map<DeviceIndex, io::Duration> ends) {
    return [this, ends = std::move(ends)](const Step& step) {
      const auto end = ends.find(step.device);
      if (end == ends.end()) return Verdict{};
      return Verdict{.hang = std::max(start + end->second - world.machine.now, io::Duration{})};
    };
  }

  // Expects the file's bytes, and gives how long that took.
  io::Duration Get(const Interceptor& interceptor) {
    const io::Duration before = world.machine.now;
    std::string bytes;
    const auto sink = [&](std::span<const uint8_t> piece) {
      bytes.append(piece.begin(), piece.end());
    };
    const auto get = [&](Context& context, Outcome& result) {
      result.Take(transfer::GetStream(context, kPoolFile, "file", sink, {}));
    };
    outcome = RunProgram(world.machine, get, interceptor);
    EXPECT_TRUE(outcome.ok()) << outcome.Describe();
    EXPECT_TRUE(bytes == *file.bytes);
    return world.machine.now - before;
  }

  Command Put() { return PutStreamCommand("new", FileOf(world, 100), {}); }

  World world{1, 0, 2, 1};
  Version file;
  Outcome outcome;
  io::Duration start{};
};

TEST_F(Hangs, AReadEndsWithinFiveSecondsAtWhicheverStepADiskStops) {
  Store(3, 2, 1);
  for (const DeviceIndex device : {1U, 2U, 3U}) {
    for (int chosen = 0, steps = 1; chosen <= steps; ++chosen) {
      steps = 0;
      const io::Duration took = Get([&](const Step& step) {
        return Verdict{.hang =
                           step.device == device && steps++ >= chosen ? kForever : io::Duration{}};
      });
      EXPECT_LT(took, seconds(5)) << "device " << device << ", step " << chosen;
    }
  }
  Get(Until({{2, kForever}}));
  EXPECT_TRUE(outcome.Says("/mnt/2")) << outcome.Describe();
}

TEST_F(Hangs, AReadGoesAroundChecksumsThatDoNotArriveThoughTheirBlocksDo) {
  Store(3, 2, 1);
  const io::Duration took = Get([](const Step& step) {
    const bool hangs = step.device == 2 && step.kind == StepKind::kRead && step.IsOnShard() &&
                       step.range.offset == 0;
    return Verdict{.hang = hangs ? kForever : io::Duration{}};
  });
  EXPECT_LT(took, seconds(5));
}

TEST_F(Hangs, SleepingDisksWakeTogetherAndAreNoFault) {
  Store(6, 4, 2);
  std::map<DeviceIndex, io::Duration> awake;  // Each starts to spin when it is first asked.
  const auto sleeping = [&](const Step& step) {
    if (step.device == 0) return Verdict{};
    const io::Duration now = world.machine.now;
    const io::Duration end = awake.try_emplace(step.device, now + seconds(20)).first->second;
    return Verdict{.hang = std::max(end - now, io::Duration{})};
  };
  EXPECT_LT(Get(sleeping), seconds(21));
  EXPECT_FALSE(outcome.Says("without")) << outcome.Describe();

  awake.clear();
  start = world.machine.now;
  EXPECT_TRUE(Execute(world, Put(), sleeping).ok());
  EXPECT_LT(world.machine.now - start, seconds(21));
  EXPECT_EQ(world.Status().state, PoolState::kHealthy);
}

TEST_F(Hangs, AReaderWaitsForALateDiskWhenNothingElseWillDo) {
  Store(3, 2, 1);
  const std::string shards = world.disks[0].path + "/segments";
  for (const auto& [name, node] : world.machine.Below(shards))
    world.machine.Erase(io::Join(shards, name));
  EXPECT_GE(Get(Until({{2, seconds(20)}})), seconds(20));
}

TEST_F(Hangs, AReaderGoesOnWithDisksThatAreAlwaysSlow) {
  Store(3, 2, 1);
  Get([](const Step& step) { return Verdict{.hang = seconds(step.device == 0 ? 0 : 3)}; });
}

TEST_F(Hangs, StatusNamesADiskAfterFiveSecondsAndCallsItFailingAtTheDeadline) {
  Store(3, 2, 1);
  PoolStatus status;
  outcome = RunProgram(
      world.machine, [&](Context& context, Outcome&) { status = pool::Status(context, kPoolFile); },
      Until({{2, kForever}}));
  EXPECT_GE(world.machine.now - start, seconds(60));
  EXPECT_LT(world.machine.now - start, seconds(61));
  EXPECT_TRUE(outcome.Says(world.disks[1].path + " has not answered for 5 s"))
      << outcome.Describe();
  EXPECT_EQ(status.state, PoolState::kDegraded);
  EXPECT_EQ(status.disks[1].state, DiskState::kFailing);
}

TEST_F(Hangs, AWriterPaysOneDeadlineAtWhicheverStepADiskStops) {
  Store(4, 2, 1);
  const World before = world;
  for (int chosen = 0, steps = 1; chosen <= steps; ++chosen) {
    world = World(before);
    steps = 0;
    outcome = Execute(world, Put(), [&](const Step& step) {
      return Verdict{.hang = step.device == 1 && steps++ >= chosen ? kForever : io::Duration{}};
    });
    SCOPED_TRACE("step " + std::to_string(chosen) + ": " + outcome.Describe());
    EXPECT_LT(world.machine.now - start, seconds(62));
    world.machine.LandLateCalls(true);
    EXPECT_NO_THROW(world.Check());
  }
}

TEST_F(Hangs, AChangeThatLandsInsideALaterCommandHarmsNothing) {
  Store(4, 2, 1);
  const World before = world;
  int outstanding = 0;
  for (int chosen = 0, changes = 1; chosen <= changes; ++chosen) {
    world = World(before);
    changes = 0;
    const Command overwrite = PutStreamCommand("file", FileOf(world, 100), {});
    Execute(world, overwrite, [&](const Step& step) {
      const bool relinks = step.changes() && !step.syncs() && step.kind != StepKind::kWrite;
      return Verdict{.hang = step.device == 1 && relinks && changes++ == chosen ? kForever
                                                                                : io::Duration{}};
    });
    for (LateCall& call : world.machine.late_calls) {
      call.steps_left = world.dice().Between(1, 200);
      ++outstanding;
    }
    Complete(world, RebuildCommand());
    world.machine.LandLateCalls(true);
    EXPECT_NO_THROW(world.Check()) << "change " << chosen;
    Complete(world, RebuildCommand());
    EXPECT_NO_THROW(world.CheckHealthy()) << "change " << chosen;
  }
  EXPECT_GT(outstanding, 5);
}

TEST_F(Hangs, ACancelledWriterDoesNotWaitForTheDeadline) {
  Store(3, 2, 1);
  const auto frozen = [](const Step& step) {
    return Verdict{.hang = step.device == 2 && step.changes() ? kForever : io::Duration{}};
  };
  outcome = Execute(world, Put(), frozen, [&] { return world.machine.now > start + seconds(10); });
  EXPECT_FALSE(outcome.ok());
  EXPECT_LT(world.machine.now - start, seconds(11));
}

TEST_F(Hangs, ALongLivedWriterPaysOnceLeavesTheDiskAloneAndTakesItBack) {
  Store(3, 2, 1);
  int calls = 0;
  const Interceptor hang = Until({{2, seconds(600)}});
  const auto count = [&](const Step& step) {
    calls += step.device == 2 ? 1 : 0;
    return hang(step);
  };
  const auto serve = [&](Context& context, Outcome&) {
    pool::PoolWriter writer(context, kPoolFile, "mount");
    const int first_calls = calls;
    for (int turn = 0; turn < 10; ++turn) {
      EXPECT_EQ(writer.CountWritable(), 2);
      writer.Commit();
      writer.Yield();
    }
    EXPECT_LT(world.machine.now - start, seconds(61));
    EXPECT_EQ(calls, first_calls);
    writer.EndTurn();
    world.machine.now += seconds(600);
    writer.BeginTurn();
    EXPECT_EQ(writer.CountWritable(), 3);
  };
  EXPECT_TRUE(RunProgram(world.machine, serve, count).ok());
}

TEST_F(Hangs, AReadThatIsGivenUpSpoilsNoRepair) {
  Store(4, 2, 2);
  const std::string shards = world.disks[0].path + "/segments";
  for (const auto& [name, node] : world.machine.Below(shards))
    world.machine.Erase(io::Join(shards, name));
  outcome = Execute(world, ScrubCommand(), [](const Step& step) {
    const bool hangs = step.device == 2 && step.kind == StepKind::kRead && step.IsOnShard();
    return Verdict{.hang = hangs ? kForever : io::Duration{}};
  });
  EXPECT_TRUE(outcome.losses.empty());
  EXPECT_NO_THROW(world.CheckWithout(1));
  Complete(world, RebuildCommand());
  EXPECT_NO_THROW(world.CheckHealthy());
}

// One writer gives up removing a file. The next needs a file of that very name.
TEST_F(Hangs, ALateRemovalCannotUndoTheNextWritersWork) {
  for (const bool has_fences : {true, false}) {
    Store(3, 2, 1);
    world.machine.has_fences = has_fences;
    const std::string path = world.disks[1].path + "/segments/name";
    const auto as_writer = [&](const std::function<io::Status(io::FileSystem&)>& work,
                               const Interceptor& interceptor = {}) {
      io::Status status;
      const auto run = [&](Context& context, Outcome&) {
        const pool::LockedSurvey locked = pool::Lock(context, kPoolFile);
        status = work(context.files());
      };
      EXPECT_TRUE(RunProgram(world.machine, run, interceptor).ok());
      return status.code;
    };
    const auto write = [&](io::FileSystem& files) { return io::WriteFile(files, path, {}); };
    ASSERT_EQ(as_writer(write), 0);
    const auto stuck = [](const Step& step) {
      return Verdict{.hang = step.kind == StepKind::kRemove ? kForever : io::Duration{}};
    };
    ASSERT_EQ(as_writer([&](io::FileSystem& files) { return files.Remove(path); }, stuck),
              io::kSilent);

    // Without the fence, a write is acknowledged and then undone.
    EXPECT_EQ(as_writer(write), has_fences ? io::kUnsettled : 0);
    world.machine.LandLateCalls(true);
    EXPECT_EQ(world.machine.At(path), nullptr);
    EXPECT_EQ(as_writer(write), 0);
  }
}

TEST_F(Hangs, AFailedWriteIsRememberedUntilTheDiskTakesAShardOrARebuild) {
  for (const bool by_rebuild : {true, false}) {
    Store(3, 2, 1);
    outcome = Execute(world, Put(), [](const Step& step) {
      return Verdict{step.device == 2 && step.IsOnShard() && step.kind == StepKind::kWrite ? EIO
                                                                                           : 0};
    });
    EXPECT_FALSE(outcome.ok());
    Complete(world, RemoveCommand(world, "file"));
    EXPECT_EQ(world.Status().disks[1].state, DiskState::kFailing);
    Complete(world, by_rebuild ? RebuildCommand() : Put());
    EXPECT_EQ(world.Status().state, PoolState::kHealthy);
    EXPECT_EQ(world.Status().disks[1].errors.write, 1);
  }
}

TEST_F(Hangs, StatusCountsDisksOnOneDriveAsOneDevice) {
  Store(6, 4, 2);
  EXPECT_EQ(world.Status().tolerates_devices, 2);
  world.machine.device(2).drive = 1;
  EXPECT_EQ(world.Status().tolerates_devices, 1);
  world.machine.device(3).drive = 1;
  EXPECT_EQ(world.Status().tolerates_devices, 0);
  EXPECT_EQ(world.Status().tolerates, 2);
}

}  // namespace
}  // namespace weft::simulator
