// The order and the cost of maintenance, and scrubs that are cut short.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <set>

#include "io/path.h"
#include "pool/commit/pool_writer.h"
#include "tests/simulator/commands.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/released_worlds.h"
#include "tests/simulator/tree_commands.h"

namespace weft::simulator {
namespace {

constexpr uint64_t kSegmentSize = 8 * kBlockBytes;
constexpr uint64_t kSegmentCount = 40;

class Maintenance : public testing::Test {
 protected:
  void Fill() {
    Complete(world, InitCommand(world, kSegmentSize));
    Complete(world, PutStreamCommand("file", FileOf(world, kSegmentCount * kSegmentSize)));
  }

  std::map<std::string, NodeRef> ShardsOn(size_t disk) {
    return world.machine.Below(world.disks[disk].path + "/segments");
  }

  static std::string SegmentOf(const std::string& path) {
    return path.substr(path.rfind('/') + 1, 16);
  }

  static void Flip(const NodeRef& node, size_t offset) {
    std::string bytes = node->content();
    bytes[offset] ^= 1;
    node->Corrupt(bytes, false);
  }

  // At a limit of about three segments a second. It adds the faults that it is told of to `told`.
  Outcome Scrub(const ScrubOptions& options, const std::function<bool()>& cancelled = {},
                const Interceptor& interceptor = {}) {
    const auto work = [&](Context& usual, Outcome& outcome) {
      Control control = usual.control();
      control.limit_bytes_per_second = 6 * kSegmentSize;
      control.fault = [&](const Fault& fault) { told.push_back(fault.file); };
      Context context(usual.files(), control);
      outcome.Take(pool::Scrub(context, kPoolFile, options));
    };
    return RunProgram(world.machine, work, interceptor, cancelled);
  }

  World world{1, 4, 2, 2};
  std::vector<std::string> told;
};

TEST_F(Maintenance, AnInterruptedScrubKeepsItsFindingsAndGoesOn) {
  Fill();
  for (const auto& [name, node] : ShardsOn(1)) Flip(node, kBlockBytes + 5);
  const Outcome first = Scrub({}, [&] { return told.size() >= kSegmentCount / 2; });
  ASSERT_TRUE(first.Says("cancelled"));
  const size_t found = told.size();
  EXPECT_LT(found, kSegmentCount - 10);
  PoolStatus status = world.Status();
  EXPECT_EQ(status.disks[1].errors.checksum, found);
  ASSERT_TRUE(status.unfinished_scrub);
  EXPECT_EQ(status.unfinished_scrub->done_bytes, found * kSegmentSize);
  EXPECT_EQ(status.unfinished_scrub->total_bytes, kSegmentCount * kSegmentSize);
  EXPECT_FALSE(status.last_scrub);

  std::set<std::string> read;
  const Outcome second = Scrub({}, {}, [&](const Step& step) {
    if (step.kind == StepKind::kRead && step.IsOnShard()) read.insert(SegmentOf(step.path));
    return Verdict{};
  });
  EXPECT_TRUE(second.ok() && second.Says("continuing")) << second.Describe();
  EXPECT_EQ(read.size(), kSegmentCount - found);
  status = world.Status();
  EXPECT_FALSE(status.unfinished_scrub);
  EXPECT_EQ(status.last_scrub->fault_count, kSegmentCount);
  EXPECT_EQ(status.last_scrub->repaired_count, kSegmentCount);
  world.CheckHealthy();
}

TEST_F(Maintenance, AScrubThatFindsNothingGoesOnAfterAPowerCut) {
  Fill();
  const io::Duration cut = world.machine.now + std::chrono::seconds(9);
  std::optional<Machine> image;
  Scrub({}, [&] {
    if (!image && world.machine.now > cut) image.emplace(world.machine);
    return image.has_value();
  });
  world.machine = std::move(*image);
  world.machine.CutPower();
  const PoolStatus status = world.Status();
  ASSERT_TRUE(status.unfinished_scrub);
  EXPECT_GT(status.unfinished_scrub->done_bytes, kSegmentCount * kSegmentSize / 3);
  EXPECT_TRUE(status.jobs.empty());
  const Outcome rest = Scrub({.resume_only = true});
  EXPECT_LT(rest.report->read_bytes, 2 * kSegmentCount * kSegmentSize * 3 / 4);
  EXPECT_TRUE(world.Status().last_scrub);

  const uint64_t generation = world.Status().generation;
  EXPECT_EQ(Scrub({.resume_only = true}).report->read_bytes, 0U);
  EXPECT_EQ(world.Status().generation, generation);
}

TEST_F(Maintenance, ScrubsWithATimeLimitAddUpToAPassThatNamesEveryLoss) {
  Fill();
  for (size_t disk = 0; disk < 3; ++disk) {
    const NodeRef first = ShardsOn(disk).begin()->second;
    std::string bytes = first->content();
    first->Corrupt(bytes.replace(kBlockBytes, kBlockBytes, world.dice().Bytes(kBlockBytes)), false);
  }
  const ScrubOptions options{.time_limit = std::chrono::seconds(3)};
  Scrub(options);
  const uint64_t done_bytes = world.Status().unfinished_scrub->done_bytes;
  Scrub(options);
  EXPECT_GT(world.Status().unfinished_scrub->done_bytes, done_bytes * 3 / 2);
  Scrub({.restart = true, .time_limit = options.time_limit});
  EXPECT_LT(world.Status().unfinished_scrub->done_bytes, done_bytes * 3 / 2);
  Outcome outcome;
  int runs = 0;
  do {
    const io::Duration start = world.machine.now;
    outcome = Scrub(options);
    EXPECT_LT(world.machine.now - start, std::chrono::milliseconds(3500));
  } while (!outcome.report->finished && ++runs < 10);
  EXPECT_TRUE(outcome.report->finished);
  EXPECT_GE(runs, 2);
  ASSERT_EQ(outcome.losses.size(), 1U);
  EXPECT_EQ(outcome.losses[0].name, "file");
}

TEST_F(Maintenance, ARebuildStartsAtOnceWithTheLeastProtected) {
  Fill();
  std::set<std::string> urgent;
  for (const auto& [name, node] : ShardsOn(1)) {
    if (!world.dice().OneIn(4)) continue;
    urgent.insert(SegmentOf(name));
    world.machine.Erase(io::Join(world.disks[1].path + "/segments", name));
  }
  ASSERT_GE(urgent.size(), 3U);
  std::set<std::string> looked_at;
  std::vector<std::string> begun;
  Command replace = ReplaceCommand(world, world.disks[0], true);
  replace.work = [work = replace.work](Context& usual, Outcome& result) {
    Context context(usual.files(), usual.control(), {.segments_per_repair = 2});
    work(context, result);
  };
  const DeviceIndex fresh = world.disks[0].device;
  const Outcome outcome = Execute(world, replace, [&](const Step& step) {
    if (!step.IsOnShard()) return Verdict{};
    if (begun.empty()) looked_at.insert(SegmentOf(step.path));
    if (step.kind == StepKind::kRename && step.device == fresh)
      begun.push_back(SegmentOf(step.path));
    return Verdict{};
  });
  ASSERT_TRUE(outcome.ok()) << outcome.Describe();
  EXPECT_LE(looked_at.size(), 2U);
  ASSERT_EQ(begun.size(), kSegmentCount);
  EXPECT_EQ(std::set(begun.begin(), begun.begin() + std::ssize(urgent)), urgent);
  world.CheckHealthy();
}

TEST_F(Maintenance, ARebuildFindsAFileThatIsCutShort) {
  Fill();
  const NodeRef node = ShardsOn(2).begin()->second;
  node->Corrupt(node->content().substr(0, 100), false);
  Complete(world, RebuildCommand());
  world.CheckHealthy();
}

TEST_F(Maintenance, AShardOnALiveDiskMovesByOneRead) {
  Fill();
  std::set<DeviceIndex> read;
  const Disk old_disk = world.disks[0];
  const Outcome outcome =
      Execute(world, ReplaceLiveCommand(world, old_disk), [&](const Step& step) {
        if (step.kind == StepKind::kRead && step.IsOnShard()) read.insert(step.device);
        return Verdict{};
      });
  EXPECT_EQ(read, std::set{old_disk.device});
  EXPECT_EQ(outcome.report->read_bytes, kSegmentCount * kSegmentSize / 2);
  world.CheckHealthy();
}

TEST_F(Maintenance, ACopyCarriesNoWrongByteAlong) {
  Fill();
  // A header, a block's checksum, a stripe's at either end, padding, and a block.
  const size_t tail = ShardsOn(0).begin()->second->content().size() - kBlockBytes;
  const std::vector<size_t> offsets = {20, 64, 72, tail, tail + 8, 1000, kBlockBytes + 7};
  size_t next = 0;
  for (const auto& [name, node] : ShardsOn(0)) Flip(node, offsets[next++ % offsets.size()]);
  Complete(world, ReplaceLiveCommand(world, world.disks[0]));
  world.CheckHealthy();
}

TEST_F(Maintenance, CompactTakesTheEmptiestFirstAndKeepsToItsThreshold) {
  Complete(world, InitCommand(world, kSegmentSize));
  for (const uint64_t dead_blocks : {2U, 6U, 1U, 4U}) {
    const std::string name = fmt::format("t{}", dead_blocks);
    Complete(world, PutCommand(world,
                               {{name + "/dead", FileOf(world, dead_blocks * kBlockBytes)},
                                {name + "/live", FileOf(world, (8 - dead_blocks) * kBlockBytes)}},
                               name));
    Complete(world, RemoveCommand(world, name + "/dead"));
  }
  const auto compact = [&](const CompactOptions& options) {
    const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome& result) {
      result.Take(pool::Compact(context, kPoolFile, options));
    });
    return std::pair(world.Status().reclaimable_bytes / kBlockBytes, outcome.report->finished);
  };
  EXPECT_EQ(compact({.threshold_percent = 80}), std::pair(uint64_t{13}, true));
  EXPECT_EQ(compact({.time_limit = std::chrono::nanoseconds(1)}), std::pair(uint64_t{3}, false))
      << "the two emptiest go into one commit";
  EXPECT_EQ(compact({.threshold_percent = 25}), std::pair(uint64_t{1}, true));
  EXPECT_EQ(compact({}), std::pair(uint64_t{0}, true));
  world.CheckHealthy();
}

TEST_F(Maintenance, AScrubRepairsWhatOnlyASnapshotHoldsAndNamesItsLosses) {
  Fill();
  Complete(world, CreateSnapshotCommand(world, "s"));
  Complete(world, RemoveCommand(world, "file"));
  for (const auto& [name, node] : ShardsOn(1)) Flip(node, kBlockBytes + 5);
  const auto tables = world.machine.Below(io::Join(world.disks[2].path, catalog::kTableDirectory));
  for (const auto& [name, node] : tables) Flip(node, 30);
  EXPECT_EQ(Scrub({}).report->repaired_count, kSegmentCount + tables.size());
  world.CheckHealthy();
  for (size_t disk = 0; disk < 3; ++disk) ShardsOn(disk).begin()->second->Corrupt("", false);
  const Outcome outcome = Scrub({});
  ASSERT_EQ(outcome.losses.size(), 1U);
  EXPECT_EQ(outcome.losses[0].name, ".snapshots/s/file");
}

TEST_F(Maintenance, OnlyAScrubThatMayWriteConvertsFormat1) {
  world = Format1World(1);
  Flip(ShardsOn(0).begin()->second, kBlockBytes + 5);
  const Outcome dry = Scrub({.dry_run = true}, {}, [](const Step& step) {
    EXPECT_FALSE(step.changes()) << step.path;
    return Verdict{};
  });
  EXPECT_EQ(dry.report->fault_count, 1U);
  EXPECT_EQ(world.Status().format, 1U);
  EXPECT_EQ(Scrub({}).report->repaired_count, 1U);
  EXPECT_EQ(world.Status().format, 3U);
  world.CheckHealthy();
}

TEST_F(Maintenance, LossesGoToTheCallerAndFewAreKept) {
  Complete(world, InitCommand(world, kSegmentSize));
  Tree files;
  for (int i = 0; i < 150; ++i) files[fmt::format("t/{}", i)] = FileOf(world, 2 * kBlockBytes);
  Complete(world, PutCommand(world, files, "t"));
  for (size_t disk = 0; disk < 3; ++disk) Kill(world, world.disks[disk]);
  std::set<std::string> names;
  const Outcome outcome = RunProgram(world.machine, [&](Context& usual, Outcome& result) {
    Context context(usual.files(), {.lost = [&](const Loss& loss) { names.insert(loss.name); }});
    result.Take(pool::Scrub(context, kPoolFile, {.dry_run = true}));
  });
  EXPECT_EQ(names.size(), files.size());
  EXPECT_EQ(outcome.report->loss_count, files.size());
  EXPECT_EQ(outcome.losses.size(), kMaxReportedLosses);
}

TEST(AWaivedMajority, IsNeededAgainOnceThereHasBeenOne) {
  World world(1, 4, 2, 1);
  Complete(world, InitCommand(world, kSegmentSize));
  const auto set_half = [&](Presence presence) {
    for (const size_t disk : {2U, 3U})
      world.machine.device(world.disks[disk].device).presence = presence;
  };
  set_half(Presence::kUnmounted);
  const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
    pool::PoolWriter writer(context, kPoolFile, "rebuild");
    EXPECT_FALSE(writer.MayWrite());
    writer.WaiveQuorum();
    for (const auto& [presence, may_write] :
         {std::pair(Presence::kUnmounted, true), std::pair(Presence::kMounted, true),
          std::pair(Presence::kUnmounted, false)}) {
      writer.EndTurn();
      set_half(presence);
      writer.BeginTurn();
      EXPECT_EQ(writer.MayWrite(), may_write);
    }
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
}

TEST(AWarning, ThatKeepsComingIsGivenOnceAnHour) {
  World world(1, 3, 2, 1);
  int given = 0;
  SimulatedFileSystem files(world.machine);
  Context context(files, {.warn = [&](std::string_view) { ++given; }});
  for (int minute = 0; minute < 150; ++minute) {
    context.WarnOnce("key", "text");
    world.machine.now += std::chrono::minutes(1);
  }
  EXPECT_EQ(given, 3);
}

}  // namespace
}  // namespace weft::simulator
