// Faults at chosen moments.
#include <gtest/gtest.h>

#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/trouble.h"

namespace weft::simulator {
namespace {

bool IsOnShard(const Step& step, StepKind kind) { return step.kind == kind && step.IsOnShard(); }

// Runs the command once for each of its steps on a disk, with `strike` deciding that step.
void AtEachStep(const Scenario& scenario, const std::function<Verdict(World&, const Step&)>& strike,
                const std::function<void(World&, const Outcome&, const Step&)>& judge) {
  for (int chosen = 0, steps = 1; chosen < steps; chosen += WEFT_SANITIZED ? 7 : 1) {
    World world = scenario.world;
    steps = 0;
    std::string path;
    std::optional<Step> struck;
    const Outcome outcome = Execute(world, scenario.command, [&](const Step& step) {
      if (step.device == 0 || steps++ != chosen) return Verdict{};
      path = step.path;
      struck.emplace(Step{step.kind, step.device, path});
      return strike(world, step);
    });
    if (!struck) continue;
    SCOPED_TRACE(std::string(Name(struck->kind)) + " " + path + ": " + outcome.Describe());
    judge(world, outcome, *struck);
  }
}

TEST(ADiskThatFailsInAnOverwrite, CostsNoVersionAndNoSilence) {
  const auto die = [](World& world, const Step& step) {
    world.machine.Unplug(step.device, Presence::kDead);
    return Verdict{EIO};
  };
  AtEachStep(MakeScenario("put", 1, 4, 2), die,
             [](World& world, const Outcome& outcome, const Step& step) {
               world.machine.CutPower();
               EXPECT_NO_THROW(world.CheckWithout(1));
               EXPECT_LT(world.Status().tolerates, 2);
               if (step.syncs() || step.kind == StepKind::kWrite) {
                 EXPECT_TRUE(outcome.Says(Machine::MountPoint(step.device)));
               }
             });
}

TEST(ASyncThatFailsInAnOverwrite, EndsTheWritingToItsDiskAndAnyClaimOfFullProtection) {
  const Scenario scenario = MakeScenario("put", 1, 4, 2);
  for (int chosen = 0, syncs = 1; chosen < syncs; ++chosen) {
    World world = scenario.world;
    syncs = 0;
    DeviceIndex failed = 0;
    const Outcome outcome = Execute(world, scenario.command, [&](const Step& step) {
      if (failed != 0 && step.device == failed) {
        EXPECT_NE(step.kind, StepKind::kCreate) << step.path;
      }
      if (!step.syncs() || syncs++ != chosen) return Verdict{};
      failed = step.device;
      return Verdict{EIO};
    });
    if (failed == 0) break;  // The run before made more syncs, to record its failure.
    EXPECT_TRUE(outcome.Says(Machine::MountPoint(failed))) << outcome.Describe();
    world.machine.CutPower(Survival::kNothing);
    EXPECT_NO_THROW(world.CheckWithout(std::max(world.Status().tolerates, 1)))
        << outcome.Describe();
  }
}

class OneFailedCall : public testing::TestWithParam<std::string> {};

// Most of these have no extra disk, so the failure puts the pool past its budget for a moment.
TEST_P(OneFailedCall, NeverDestroysAnything) {
  Scenario scenario = MakeScenario(GetParam(), 1, 2, 1);
  const auto fail = [](World&, const Step&) { return Verdict{EIO}; };
  AtEachStep(scenario, fail, [](World& world, const Outcome&, const Step&) {
    world.machine.CutPower();
    world.past_budget = false;
    world.least_m = 99;  // Strict, whatever has happened.
    EXPECT_NO_THROW(world.Check());
  });
}

INSTANTIATE_TEST_SUITE_P(Commands, OneFailedCall,
                         testing::Values("put_degraded", "compact", "scrub", "rebuild_stale",
                                         "replace_dead", "replace_live", "remove_dead_extra",
                                         "restripe_k"),
                         [](const auto& scenario) { return scenario.param; });

TEST(ANewDisk, IsTakenInTheEndWhicheverCallsOnItsLabelsFailedBefore) {
  Scenario scenario = MakeScenario("add_disk", 1, 2, 1);
  World& world = scenario.world;
  // No run gets as far as to list it.
  const auto flaky = [&](const Step& step) {
    const bool on_label =
        world.DiskOn(step.device) == nullptr && step.path.find("/label") != std::string::npos;
    const bool on_pool_file = step.changes() && step.path.starts_with(kPoolFile);
    return on_pool_file || (on_label && world.dice().OneIn(4)) ? Verdict{EIO} : Verdict{};
  };
  for (int run = 0; run < 200; ++run) {
    const Outcome failed = RunProgram(world.machine, scenario.command.work, flaky);
    ASSERT_TRUE(failed.Says("Input/output error")) << failed.Describe();
    World copy = world;
    const Outcome outcome = Execute(copy, scenario.command);
    ASSERT_TRUE(outcome.ok()) << "after run " << run << ": " << outcome.Describe();
  }
}

TEST(ANewDisk, WithAnUnreadableLabelIsToBeEmptiedOnlyIfItHoldsNoShards) {
  World world(1, 3, 2, 1);
  Complete(world, InitCommand(world, 4 * kBlockBytes));
  const Command add = AddDiskCommand(world);
  add.begin(world);
  const Disk disk = world.disks.back();
  const std::string shard = disk.path + "/segments/0123456789abcdef.00";
  world.machine.Install(shard, io::FileType::kFile, "bytes");
  const NodeRef label = world.machine.Install(disk.path + "/label", io::FileType::kFile, "bytes");
  label->unreadable.push_back({0, kSectorBytes});

  const Outcome with_shard = Execute(world, add);
  EXPECT_TRUE(with_shard.Says("cannot read " + disk.path)) << with_shard.Describe();
  EXPECT_FALSE(with_shard.Says("empty this one")) << with_shard.Describe();

  world.machine.Erase(shard);
  const Outcome bare = Execute(world, add);
  EXPECT_TRUE(bare.Says("empty this one")) << bare.Describe();
  EXPECT_EQ(world.machine.At(disk.path + "/label"), label);

  world.machine.Format(disk.device);
  const Outcome emptied = Execute(world, add);
  EXPECT_TRUE(emptied.ok()) << emptied.Describe();
}

TEST(ARebuildThatIsKilled, IsNotTrustedAndItsRerunSkipsFinishedShards) {
  World world(1, 6, 4, 2);
  Complete(world, InitCommand(world, 4 * kBlockBytes));
  Complete(world, PutStreamCommand("file", FileOf(world, 20 * 4 * kBlockBytes)));
  const Command replace = ReplaceCommand(world, world.disks[0], true);
  std::optional<CrashImage> half;
  int named = 0;
  const auto count = [&](const Step& step) {
    if (IsOnShard(step, StepKind::kRename) && ++named == 11) half = TakeImage(world, step);
    return Verdict{};
  };
  ASSERT_TRUE(Execute(world, replace, count).ok());
  ASSERT_EQ(named, 20);

  world = std::move(half->world);
  const PoolStatus status = world.Status();
  EXPECT_EQ(status.disks[0].state, DiskState::kRebuilding);
  EXPECT_EQ(status.tolerates, 1);
  named = 0;
  EXPECT_TRUE(Execute(world, replace, count).ok());
  EXPECT_EQ(named, 10);
  world.machine.CutPower(Survival::kNothing);
  world.CheckHealthy();
}

TEST(ARebuild, OutlastsTheLossOfAnotherDiskAtAnyStep) {
  const Scenario scenario = MakeScenario("replace_dead", 1, 4, 2);
  const DeviceIndex other = scenario.world.disks[3].device;
  const auto kill_other = [&](World& world, const Step&) {
    Kill(world, *world.DiskOn(other));
    return Verdict{};
  };
  AtEachStep(scenario, kill_other, [](World& world, const Outcome& outcome, const Step&) {
    EXPECT_TRUE(outcome.ok());
    EXPECT_NO_THROW(world.CheckWithout(1));
  });
}

TEST(ASourceThatChanges, IsReportedAndTheOtherFilesAreStored) {
  const std::map<std::string, std::function<Verdict(Node&)>> changes = {
      {"shrinks", [](Node& node) { return node.Resize(100), Verdict{}; }},
      {"grows and is rewritten",
       [](Node& node) {
         node.Resize(node.content().size() + 1);
         return node.Write(0, std::to_string(node.version())), Verdict{};
       }},
      {"is rewritten", [](Node& node) { return ++node.attributes.mtime.seconds, Verdict{}; }},
      {"fails", [](Node&) { return Verdict{EIO}; }}};
  for (const auto& change : changes) {
    World world = StockedWorld(1, 6, 4, 2);
    Tree files = {{"t/large", FileOf(world, 50'000)}, {"t/small", FileOf(world, 10)}};
    const Command put = PutCommand(world, files, "t");
    const Outcome outcome = RunProgram(world.machine, put.work, [&](const Step& step) {
      const bool hit = step.kind == StepKind::kRead && step.path == "/source/t/large";
      return hit ? change.second(*world.machine.At(step.path)) : Verdict{};
    });
    EXPECT_EQ(outcome.failures, 1U) << change.first;
    EXPECT_TRUE(outcome.Says("/source/t/large")) << change.first;
    files = put.changes;
    files.erase("t/large");
    world.model.Attempt(files);
    world.model.Acknowledge(files);
    world.CheckHealthy();
  }
}

TEST(AnInterrupt, StopsAPutPromptlyAndLeavesNoFilesBehind) {
  World world = StockedWorld(1, 6, 4, 2);
  const size_t files_before = FilesOnDisks(world, "/segments/").size();
  int writes = 0;
  const auto count = [&](const Step& step) {
    writes += IsOnShard(step, StepKind::kWrite) ? 1 : 0;
    return Verdict{};
  };
  const Command put = PutStreamCommand("large", FileOf(world, 4 << 20));
  const Outcome outcome = Execute(world, put, count, [&] { return writes >= 100; });
  EXPECT_TRUE(outcome.Says("cancelled"));
  EXPECT_LT(writes, 200);  // Of more than 2,000.
  EXPECT_EQ(FilesOnDisks(world, "/segments/").size(), files_before);
  world.CheckHealthy();
}

TEST(AScrub, FindsRotThatTheCacheHides) {
  World world = StockedWorld(1, 6, 4, 2);
  const auto files = FilesOnDisks(world, world.disks[0].path + "/");
  for (const auto& [path, node] : files) node->Corrupt("x" + node->content().substr(1), true);
  const Outcome outcome = Execute(world, ScrubCommand());
  ASSERT_TRUE(outcome.report);
  EXPECT_EQ(outcome.report->repaired_count, files.size());
  world.machine.CutPower(Survival::kNothing);
  world.CheckHealthy();
}

TEST(AStatus, ClaimsNoProtectionThatHangsOnAnUnfinishedCommit) {
  Scenario scenario = MakeScenario("restripe_raise_m_to_extra", 1, 1, 1);
  Complete(scenario.world, RemoveCommand(scenario.world, "t"));
  const Outcome outcome = Execute(scenario.world, scenario.command, [&](const Step& step) {
    for (int trial = 0; step.kind == StepKind::kRename && trial < 10; ++trial) {
      EXPECT_NO_THROW(scenario.world.CheckWithout(scenario.world.Status().tolerates)) << step.path;
    }
    return Verdict{};
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
}

TEST(APoolFile, WithAnEndlessKeyIsRefused) {
  std::string key = "a";
  for (int part = 0; part < 500'000; ++part) key += ".a";
  for (const std::string& text : {key + " = 1", "[" + key + "]"}) {
    World world(1, 0, 1, 1);
    world.machine.Install(kPoolFile, io::FileType::kFile, text);
    EXPECT_TRUE(Execute(world, ScrubCommand()).Says("not a valid pool file"));
  }
}

TEST(WithTooManyDisksHidden, NoCommandDeletesAnything) {
  for (const std::string name : {"put", "rm", "compact", "scrub", "rebuild_stale", "replace_live",
                                 "add_disk", "remove_live_extra", "restripe_k"}) {
    Scenario scenario = MakeScenario(name, 1, 4, 2);
    World& world = scenario.world;
    const auto hide = [&](Presence presence) {
      for (size_t i = 3; i < world.disks.size(); ++i) {
        world.machine.device(world.disks[i].device).presence = presence;
      }
    };
    hide(Presence::kUnmounted);
    const Outcome outcome = RunProgram(world.machine, scenario.command.work, [&](const Step& step) {
      EXPECT_FALSE(step.changes()) << name << ": " << step.path;
      return Verdict{};
    });
    hide(Presence::kMounted);
    EXPECT_NO_THROW(world.Check()) << name << ": " << outcome.Describe();
  }
}

}  // namespace
}  // namespace weft::simulator
