// What a reader asks of the disks, and how long it waits for them, on the simulated clock.
#include <gtest/gtest.h>

#include <iostream>
#include <set>

#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"

namespace weft::simulator {
namespace {

class Reading : public testing::Test {
 protected:
  void Store(uint64_t file_bytes, uint64_t segment_bytes) {
    file = FileOf(world, file_bytes);
    Complete(world, InitCommand(world, segment_bytes));
    Complete(world, PutCommand(world, {{"file", file}}, "file"));
  }

  // Gives the time from the opening of the first shard file to the delivery of the last byte.
  io::Duration Get(ByteRange range, const Interceptor& interceptor = {}) {
    std::optional<io::Duration> start;
    io::Duration end{};
    std::string bytes;
    const auto get = [&](Context& context, Outcome& result) {
      const auto sink = [&](std::span<const uint8_t> piece) {
        bytes.append(piece.begin(), piece.end());
      };
      result.Take(
          transfer::GetStream(context, kPoolFile, "file", sink, {range.offset, range.length}));
      end = world.machine.now;
    };
    outcome = RunProgram(world.machine, get, [&](const Step& step) {
      if (!start && step.IsOnShard()) start = world.machine.now;
      return interceptor ? interceptor(step) : Verdict{};
    });
    EXPECT_TRUE(outcome.ok()) << outcome.Describe();
    EXPECT_TRUE(bytes == file.bytes->substr(range.offset, range.length));
    return end - start.value_or(end);
  }

  // The blocks that a read of the range touches, by shard file and offset. Here the checksums of a
  // shard file take its first 4 KiB.
  size_t CountBlocksRead(ByteRange range) {
    std::set<std::pair<std::string, uint64_t>> blocks;
    Get(range, [&](const Step& step) {
      if (step.kind != StepKind::kRead || !step.IsOnShard()) {
        return Verdict{};
      }
      for (uint64_t at = step.range.offset / kBlockBytes; at * kBlockBytes < step.range.end();
           ++at) {
        if (at != 0) blocks.emplace(step.path, at);
      }
      return Verdict{};
    });
    return blocks.size();
  }

  World world{1, 6, 4, 2};
  Version file;
  Outcome outcome;
};

TEST_F(Reading, OfARangeTouchesOnlyTheBlocksThatHoldIt) {
  Store(256 * kBlockBytes, 64 * kBlockBytes);
  for (int trial = 0; trial < 100; ++trial) {
    const ByteRange range{world.dice().Below(200 * kBlockBytes),
                          1 + world.dice().Below(kBlockBytes << world.dice().Below(6))};
    EXPECT_EQ(CountBlocksRead(range),
              (range.end() - 1) / kBlockBytes - range.offset / kBlockBytes + 1)
        << range.offset << "+" << range.length;
  }
}

TEST_F(Reading, OfABlockOnALostDiskTouchesKOthers) {
  Store(256 * kBlockBytes, 64 * kBlockBytes);
  Kill(world, world.disks[0]);
  std::set<size_t> counts;
  for (uint64_t block = 0; block < 256; block += 5) {
    counts.insert(CountBlocksRead({block * kBlockBytes + 1, 100}));
  }
  EXPECT_EQ(counts, (std::set<size_t>{1, 4}));
}

// Its label has to be waited for, and at worst a root and one page of the catalog.
TEST_F(Reading, GoesAroundASlowDiskWhereverItIs) {
  constexpr uint64_t kBytes = 8 << 20;
  constexpr auto kSlow = std::chrono::seconds(20);
  Store(kBytes, kBytes / 256);
  Complete(world, CompactCommand());  // The put has made many commits; this leaves one table.
  for (const Disk& disk : world.disks) {
    world.machine.device(disk.device).latency = std::chrono::milliseconds(10);
  }
  const io::Duration healthy = Get({0, kBytes});
  EXPECT_TRUE(outcome.warnings.empty());
  for (const Disk& disk : world.disks) {
    io::Duration& latency = world.machine.device(disk.device).latency;
    // Half are slow from the start, and so are left out of the survey.
    const bool at_once = disk.device % 2 == 0;
    const io::Duration usual = std::exchange(latency, at_once ? kSlow : latency);
    std::set<std::pair<std::string, uint64_t>> awaited;
    const io::Duration slowed = Get({0, kBytes}, [&](const Step& step) {
      if (step.IsOnShard()) latency = kSlow;
      if (latency == kSlow && step.device == disk.device && step.kind == StepKind::kRead &&
          !step.IsOnShard()) {
        awaited.emplace(step.path, step.range.end() / kBlockBytes);
      }
      return Verdict{};
    });
    EXPECT_LE(awaited.size(), 4U);
    std::cout << disk.path << ": " << slowed.count() / 1'000'000 << " ms, and healthy "
              << healthy.count() / 1'000'000 << " ms\n";
    // The first disk also serves the catalog: a second for a page, and one for the blocks.
    EXPECT_LT(slowed, healthy + std::chrono::seconds(disk.device == 1 ? 3 : 1));
    EXPECT_TRUE(outcome.Says(at_once ? "without " + disk.path : disk.path + " is slow"))
        << outcome.Describe();
    latency = usual;
  }
}

TEST_F(Reading, WaitsForASlowDiskThatItCannotDoWithout) {
  Store(64 * kBlockBytes, 16 * kBlockBytes);
  Kill(world, world.disks[0]);
  Kill(world, world.disks[1]);
  world.machine.device(world.disks[2].device).latency = std::chrono::seconds(20);
  EXPECT_GT(Get({0, 64 * kBlockBytes}), std::chrono::seconds(10));
}

// Or an interruption would undo as much as fits in the read-ahead window.
TEST_F(Reading, UnderALimitStaysJustAheadOfTheWriting) {
  constexpr uint64_t kSegmentBytes = 64 * kBlockBytes;
  Store(24 * kSegmentBytes, kSegmentBytes);
  const Command replace = ReplaceCommand(world, world.disks[0], true);
  const io::Duration start = world.machine.now;
  std::vector<io::Duration> named;
  SimulatedFileSystem files(world.machine, [&](const Step& step) {
    if (step.kind == StepKind::kRename && step.IsOnShard()) named.push_back(world.machine.now);
    return Verdict{};
  });
  Context context(files, {.threads = 1, .limit_bytes_per_second = kSegmentBytes});
  replace.work(context, outcome);
  ASSERT_EQ(named.size(), 24U);
  for (size_t i = 0; i < named.size(); ++i) {
    EXPECT_GT(named[i] - start, std::chrono::seconds(i));
    EXPECT_LT(named[i] - start, std::chrono::seconds(i + 6));
  }
}

}  // namespace
}  // namespace weft::simulator
