// A page of the catalog that is bad on every disk, in any table.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "io/path.h"
#include "pool/repair/operations.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/reading.h"
#include "tests/simulator/replication.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/tree_commands.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

constexpr uint64_t kWorlds = WEFT_SANITIZED ? 6 : 60;

// Several runs in each stack, with snapshots, clones and forwarded segments.
World WorldWithHistory(uint64_t seed) {
  World world(seed, 3, 2, 1);
  if (seed % 3 == 2) world.Treat({1, Cipher::kAes256Gcm});
  Complete(world, InitCommand(world, 4 * kBlockBytes));
  Tree files;
  for (int i = 0; i < 150; ++i) files[fmt::format("t/{}/{:x<120}", i % 3, i)] = FileOf(world, 300);
  Complete(world, PutCommand(world, files, "t"));
  Complete(world, RemoveCommand(world, "t/0"));
  Complete(world, CreateSnapshotCommand(world, "s"));
  if (seed % 2 == 0) world.machine.limits = TinyLimits();
  Complete(world, CloneCommand(world, "", "t/1", "copy"));
  Complete(world, CompactCommand());
  Complete(world, RemoveCommand(world, "t/2"));
  Complete(world, PutStreamCommand("a", FileOf(world, 20'000)));
  return world;
}

void SpoilOnePage(World& world) {
  const auto tables = FilesOnDisks(world, "/tables/");
  const auto& [path, first] = world.dice().Pick(tables);
  const uint64_t offset = world.dice().Below(first->content().size());
  for (const auto& [copy, node] : FilesOnDisks(world, io::LastPart(path))) {
    std::string bytes = node->content();
    bytes[offset] ^= 1;
    node->Corrupt(std::move(bytes), false);
  }
}

// A name leads to its own bytes, or to none. What has lost its name may be in lost+found.
// One that a lost page had removed may be back, in a snapshot too.
void ExpectNoWrongBytes(World& world, const Tree& seen) {
  for (Tree tree : {seen, Moved(seen, ".snapshots/s", "")}) {
    std::erase_if(tree, [](const auto& entry) {
      return entry.first.empty() || entry.first.starts_with("lost+found") ||
             entry.first.starts_with(".snapshots");
    });
    world.model.CheckNothingInvented(tree, {});
  }
}

Outcome Scrub(World& world, const ScrubOptions& options, const Interceptor& interceptor = {}) {
  const auto scrub = [&](Context& context, Outcome& outcome) {
    outcome.Take(pool::Scrub(context, kPoolFile, options));
  };
  return RunProgram(world.machine, scrub, interceptor);
}

Outcome ExpectMended(World& world) {
  Outcome mended = Scrub(world, {.mend_catalog = true});
  EXPECT_TRUE(mended.report) << mended.Describe();
  EXPECT_EQ(world.Status().state, PoolState::kHealthy) << mended.Describe();
  Complete(world, CompactCommand());
  const Outcome read = RunProgram(world.machine, [&](Context& context, Outcome&) {
    AuditCatalog(context, kPoolFile);
    ExpectNoWrongBytes(world, ReadEverything(context, kPoolFile));
  });
  EXPECT_TRUE(read.ok()) << read.Describe();
  world.CheckTidy();
  return mended;
}

TEST(ALostPage, ShowsInStatusStopsNoSalvageAndCanBeGivenUp) {
  uint64_t damaged = 0;
  for (uint64_t seed = 0; seed < kWorlds && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    World world = WorldWithHistory(seed);
    Outcome salvage;
    const size_t names = world.Read(salvage).size();
    SpoilOnePage(world);
    ExpectNoWrongBytes(world, world.Read(salvage));
    EXPECT_FALSE(salvage.error) << salvage.Describe();
    const auto shards = FilesOnDisks(world, "/segments/");
    const Outcome scrub = Scrub(world, {});
    // An upper page is made again from those below it.
    if (scrub.report && scrub.report->state == PoolState::kHealthy) {
      world.CheckHealthy();
      continue;
    }
    ++damaged;
    EXPECT_EQ(world.Status().state, PoolState::kDamaged) << scrub.Describe();
    EXPECT_EQ(FilesOnDisks(world, "/segments/").size(), shards.size());
    const Outcome mended = ExpectMended(world);
    Outcome read;
    EXPECT_TRUE(world.Read(read).size() == names || !mended.losses.empty()) << "a loss is told of";
  }
  EXPECT_GT(damaged, kWorlds / 2);
}

// The source's copy of the base may have lost files that the replica's has.
TEST(ALostPage, ThatWasGivenUpLeadsToNoWrongReplica) {
  for (uint64_t seed = 0; seed < kWorlds / 2; ++seed) {
    SCOPED_TRACE(seed);
    World world = WorldWithHistory(seed);
    AddEmptyPool(world);
    Originals originals;
    ASSERT_TRUE(ReplicationRun(world).Go().ok());
    NoteOriginals(world, originals);
    SpoilOnePage(world);
    Scrub(world, {.mend_catalog = true});
    RunProgram(world.machine, [](Context& context, Outcome&) {
      volume::CreateSnapshot(context, kPoolFile, {"mended"});
    });
    Originals mended;
    NoteOriginals(world, mended);
    originals.merge(mended);
    const Outcome outcome = ReplicationRun(world).Go();
    EXPECT_TRUE(outcome.ok() || outcome.Says("has diverged")) << outcome.Describe();
    CheckReplica(world, originals);
  }
}

TEST(ALostPage, IsGivenUpWhateverStepThePowerIsCutAt) {
  World world = WorldWithHistory(1);
  while (world.Status().state == PoolState::kHealthy) {
    SpoilOnePage(world);
    Scrub(world, {});
  }
  std::vector<World> images;
  Scrub(world, {.mend_catalog = true}, [&](const Step& step) {
    if (step.changes() && (!WEFT_SANITIZED || world.dice().OneIn(8))) images.push_back(world);
    return Verdict{};
  });
  ASSERT_FALSE(images.empty());
  for (World& image : images) {
    image.machine.CutPower();
    ExpectMended(image);
    ASSERT_FALSE(HasFailure());
  }
}

}  // namespace
}  // namespace weft::simulator
