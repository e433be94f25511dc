// The watcher, over days of simulated time.
#include <gmock/gmock.h>

#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"
#include "watch/watcher.h"

namespace weft::simulator {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

class Watch : public testing::Test {
 protected:
  void Start(size_t disks, uint64_t segments = 6) {
    world_.emplace(1, disks, 2, 1);
    world().machine.keeps_time = true;
    Complete(world(), InitCommand(world(), 2 * kBlockBytes));
    Complete(world(), PutStreamCommand("file", FileOf(world(), segments * 2 * kBlockBytes)));
    Restart();
  }

  void TearDown() override {
    watcher_.reset();
    context_.reset();
    files_.reset();
  }

  void Restart() {
    TearDown();
    files_.emplace(world().machine, [this](const Step& step) {
      ++steps_;
      changes_ += step.changes() ? 1 : 0;
      return Verdict{};
    });
    context_.emplace(*files_, Control{.threads = 1});
    options_.on_event = [this](const Event& event, const PoolStatus&) {
      if (!hook_works_) return false;
      events_.emplace_back(Name(event.kind));
      return true;
    };
    watcher_.emplace(*context_, kPoolFile, options_);
  }

  // Gives the events of that time.
  std::vector<std::string> Pass(io::Duration time, io::Duration interval = 1min) {
    for (const io::Duration end = world().machine.now + time; world().machine.now < end;) {
      const std::optional<watch::Chore> chore = watcher_.value().Check();
      if (chore) watcher_->Finish(*chore, watch::Run(context_.value(), kPoolFile, *chore));
      if (!chore) world().machine.now += interval;
    }
    return std::exchange(events_, {});
  }

  World& world() { return world_.value(); }
  void Set(size_t disk, Presence presence) {
    world().machine.device(world().disks[disk].device).presence = presence;
  }

  std::optional<World> world_;
  WatchOptions options_;
  bool hook_works_ = true;
  int steps_ = 0;
  int changes_ = 0;

 private:
  std::vector<std::string> events_;
  std::optional<SimulatedFileSystem> files_;
  std::optional<Context> context_;
  std::optional<watch::Watcher> watcher_;
};

TEST_F(Watch, TellsOfADeadDiskOnceHealsAfterTheGraceAndWelcomesItBack) {
  Start(4);
  EXPECT_THAT(Pass(10min), IsEmpty());
  Set(0, Presence::kDead);
  EXPECT_THAT(Pass(20min), ElementsAre("disk-failed"));
  Restart();
  EXPECT_THAT(Pass(9min), IsEmpty());
  EXPECT_EQ(world().Status().tolerates, 0);
  EXPECT_THAT(Pass(3min), ElementsAre("healing", "healed"));
  EXPECT_EQ(world().Status().tolerates, 1);
  EXPECT_THAT(Pass(50h, 1h), ElementsAre("disk-failed", "disk-failed"));
  Set(0, Presence::kMounted);
  EXPECT_THAT(Pass(50h, 1h), ElementsAre("disk-returned", "healthy"));
  world().CheckHealthy();
  world().CheckTidy();
}

TEST_F(Watch, BringsADiskUpToDateThatReturnsWithinTheGrace) {
  Start(3);
  Set(1, Presence::kUnmounted);
  Complete(world(), PutStreamCommand("new", FileOf(world(), 9000), {.degraded = true}));
  EXPECT_THAT(Pass(5min), ElementsAre("disk-failed"));
  Set(1, Presence::kMounted);
  EXPECT_THAT(Pass(5min), ElementsAre("disk-returned", "healthy"));
  world().CheckHealthy();
}

TEST_F(Watch, SaysOnceThatItCannotHeal) {
  Start(3);
  Set(1, Presence::kDead);
  EXPECT_THAT(Pass(5h), ElementsAre("disk-failed", "cannot-heal"));
}

TEST_F(Watch, LeavesShardsWhereTheyAreIfToldNotToHeal) {
  options_.heal = false;
  Start(4);
  Set(1, Presence::kDead);
  EXPECT_THAT(Pass(2h), ElementsAre("disk-failed"));
  EXPECT_EQ(world().Status().tolerates, 0);
}

TEST_F(Watch, OutlastsAllDisksAndKeepsWhatAHookHasRefused) {
  Start(4);
  hook_works_ = false;
  for (size_t disk = 0; disk < 4; ++disk) Set(disk, Presence::kUnmounted);
  EXPECT_THAT(Pass(1h), IsEmpty());
  Restart();
  hook_works_ = true;
  EXPECT_THAT(Pass(1h), ElementsAre("disk-failed"));
  for (size_t disk = 0; disk < 4; ++disk) Set(disk, Presence::kMounted);
  EXPECT_THAT(Pass(1h), ElementsAre("disk-returned", "healthy"));
}

TEST_F(Watch, TellsOfErrorsAndOfDamage) {
  Start(3);
  const auto spoil = [&](size_t disk) {
    for (const auto& [path, node] :
         FilesOnDisks(world(), world().disks[disk].path + "/segments/")) {
      node->Corrupt(world().dice().Bytes(node->content().size()), false);
    }
  };
  spoil(0);
  Complete(world(), ScrubCommand());
  EXPECT_THAT(Pass(3h), ElementsAre("disk-errors"));
  spoil(0);
  spoil(1);
  Execute(world(), ScrubCommand());
  EXPECT_THAT(Pass(1h), testing::Contains("damaged").Times(1));
}

TEST_F(Watch, WarnsOfLowSpaceAndOfAnOverdueScrubOnceEach) {
  Start(3, 200);
  Complete(world(), ScrubCommand());
  const uint64_t used = world().Status().disks[0].used_bytes;
  for (const Disk& disk : world().disks)
    world().machine.device(disk.device).capacity_bytes = used + (200 << 10);
  EXPECT_THAT(Pass(44 * 24h, 24h), ElementsAre("space-low"));
  EXPECT_THAT(Pass(9 * 24h, 24h), ElementsAre("scrub-overdue"));
}

TEST_F(Watch, ACheckChangesNothingAndCostsTheSameInALargerPool) {
  std::vector<int> steps;
  for (const uint64_t segments : {4U, 400U}) {
    Start(4, segments);
    Pass(1min);
    steps_ = changes_ = 0;
    Pass(30s);
    EXPECT_EQ(changes_, 0);
    steps.push_back(steps_);
    TearDown();
  }
  EXPECT_LE(steps[1], steps[0] + 2);
}

}  // namespace
}  // namespace weft::simulator
