// Healing around absent disks, and writing with less parity.
#include <gmock/gmock.h>

#include "pool/state/absence.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"

namespace weft::simulator {
namespace {

using pool::HealVerdict;

void TakeAway(World& world, size_t disk) {
  world.machine.Unplug(world.disks[disk].device, Presence::kUnmounted);
}
void BringBack(World& world, size_t disk) {
  world.machine.device(world.disks[disk].device).presence = Presence::kMounted;
}

World FilledWorld(size_t disks, int k, int m, uint64_t segments) {
  World world(1, disks, k, m);
  const uint64_t segment_bytes = 8 * kBlockBytes * static_cast<uint64_t>(k);
  Complete(world, InitCommand(world, segment_bytes));
  Complete(world, PutStreamCommand("file", FileOf(world, segments * segment_bytes)));
  return world;
}

// The first `out` of the disks have been absent since the time 100.
pool::HealDecision Decide(size_t disks, uint32_t k, uint32_t m, size_t out, int64_t now,
                          uint64_t used_bytes = 1) {
  catalog::Root root{.geometry = {k, m, kBlockBytes}};
  pool::Survey survey;
  for (uint32_t i = 0; i < disks; ++i) {
    root.members.push_back({.number = pool::DiskNumber{i},
                            .id = catalog::DiskId{i},
                            .used_bytes = used_bytes,
                            .absent_since = 100});
    survey.disks.push_back({.number = pool::DiskNumber{i},
                            .present = i >= out,
                            .standing = catalog::Standing::kCurrent});
  }
  return DecideHealing(root, survey, now, 50);
}

TEST(HealDecision, GoesByTheGraceTheMajorityAndTheNumberOfDisks) {
  EXPECT_EQ(Decide(7, 4, 2, 0, 999).verdict, HealVerdict::kNothingToDo);
  EXPECT_EQ(Decide(7, 4, 2, 1, 999, 0).verdict, HealVerdict::kNothingToDo);
  EXPECT_EQ(Decide(7, 4, 2, 1, 149).verdict, HealVerdict::kWait);
  EXPECT_EQ(Decide(7, 4, 2, 1, 0).verdict, HealVerdict::kWait);
  EXPECT_EQ(Decide(7, 4, 2, 1, 150).verdict, HealVerdict::kHeal);
  EXPECT_THAT(Decide(12, 4, 2, 2, 150).disks,
              testing::ElementsAre(catalog::DiskId{0}, catalog::DiskId{1}));
  EXPECT_EQ(Decide(12, 4, 2, 3, 150).verdict, HealVerdict::kTooManyAbsent);
  EXPECT_EQ(Decide(4, 1, 2, 2, 150).verdict, HealVerdict::kNoMajority);
  EXPECT_EQ(Decide(6, 4, 2, 1, 150).verdict, HealVerdict::kNoOtherDisk);
}

TEST(Heal, ChangesNothingWithMoreThanMDisksAbsent) {
  World world = FilledWorld(7, 2, 1, 6);
  TakeAway(world, 0);
  TakeAway(world, 1);
  const uint64_t generation = world.Status().generation;
  EXPECT_TRUE(Execute(world, HealCommand()).Says("Check the cables"));
  EXPECT_EQ(world.Status().generation, generation);
}

TEST(Heal, ReadsAndWritesAllOtherDisksAndTwoSegmentsAtOnce) {
  World world = FilledWorld(12, 4, 2, 48);
  Kill(world, world.disks[0]);
  std::map<DeviceIndex, uint64_t> bytes;
  const Outcome outcome = Execute(world, HealCommand(), [&](const Step& step) {
    if (step.IsOnShard()) bytes[step.device] += step.range.length;
    return Verdict{};
  });
  ASSERT_TRUE(outcome.report && outcome.report->is_healed) << outcome.Describe();
  ASSERT_EQ(bytes.size(), 11);
  // A rebuild writes that much to one disk.
  for (const auto& [device, moved] : bytes)
    EXPECT_LT(moved, outcome.report->written_bytes * 7 / 10) << device;
  world.CheckWithout(2);
}

// Its old shard is what completes the stripe, so no copy with a hole may take its place.
TEST(Heal, LeavesAShardWhereItIsIfAStripeCannotBeReadWithoutIt) {
  World world = FilledWorld(4, 2, 1, 4);
  const auto [path, node] = *FilesOnDisks(world, world.disks[0].path + "/segments/").begin();
  const std::string segment = path.substr(path.rfind('/') + 1, 16);
  TakeAway(world, 0);
  const auto [other_path, other] = *FilesOnDisks(world, segment).begin();
  std::string bytes = other->content();
  bytes.replace(kBlockBytes, kBlockBytes, world.dice().Bytes(kBlockBytes));
  other->Corrupt(bytes, false);
  const Outcome outcome = Execute(world, HealCommand());
  ASSERT_TRUE(outcome.report);
  EXPECT_NE(outcome.report->unhealed_bytes, 0);
  BringBack(world, 0);
  world.past_budget = false;
  Complete(world, RebuildCommand());
  Complete(world, ScrubCommand());
  world.CheckHealthy();
  world.CheckTidy();
}

TEST(Heal, WithTooLittleRoomGivesEverySegmentOneParityFirstAndLeavesThePoolUsable) {
  World world = FilledWorld(6, 2, 2, 60);
  Complete(world, PutStreamCommand("small", FileOf(world, 10)));
  for (const size_t disk : {0U, 1U}) Kill(world, world.disks[disk]);
  ASSERT_EQ(world.Status().tolerates, 0);
  const uint64_t share = world.Status().disks[2].used_bytes;
  for (size_t disk = 2; disk < 6; ++disk)
    world.machine.device(world.disks[disk].device).capacity_bytes = share * 14 / 10 + (200 << 10);
  const Outcome outcome = Execute(world, HealCommand());
  ASSERT_TRUE(outcome.report) << outcome.Describe();
  EXPECT_TRUE(outcome.Says("MiB of the absent disks' shards lack room")) << outcome.Describe();
  EXPECT_NE(outcome.report->unhealed_bytes, 0);
  EXPECT_EQ(outcome.report->tolerates, 1);
  world.CheckWithout(1);
  Complete(world, RemoveCommand(world, "file"));
  Complete(world, HealCommand());
  EXPECT_EQ(world.Status().tolerates, 2);
}

TEST(MinParity, LetsWritesGoOnAndARebuildAddTheRest) {
  World world = FilledWorld(5, 3, 2, 1);
  TakeAway(world, 0);
  const Command put = PutStreamCommand("new", FileOf(world, 20'000));
  EXPECT_TRUE(Execute(world, put).Says("min-parity=1"));
  EXPECT_TRUE(Execute(world, SetCommand("min-parity=3")).Says("give 0 to 2"));
  Complete(world, SetCommand("min-parity=1"));
  const Outcome outcome = Execute(world, put);
  EXPECT_TRUE(outcome.ok() && outcome.Says("less protection")) << outcome.Describe();
  Complete(world, CompactCommand());
  world.CheckWithout(1);
  TakeAway(world, 1);
  EXPECT_TRUE(Execute(world, put).Says("min-parity=0"));
  BringBack(world, 0);
  BringBack(world, 1);
  Complete(world, RebuildCommand());
  world.CheckHealthy();
}

}  // namespace
}  // namespace weft::simulator
