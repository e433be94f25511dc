// A mount's own logic, where the random histories do not reach or cannot judge.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cerrno>

#include "base/assert.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/simulated_mount.h"
#include "volume/snapshots.h"
#include "volume/tree_writer.h"

namespace weft::simulator {
namespace {

using namespace std::chrono_literals;
using base::AsBytes;

World EmptyWorld(uint64_t seed, size_t disks, uint64_t segment_bytes = 16 * kBlockBytes) {
  World world(seed, disks, 2, 1);
  Complete(world, InitCommand(world, segment_bytes));
  return world;
}

void WithMount(World& world, VolumeMode mode, const std::function<void(SimulatedMount&)>& use,
               const Interceptor& interceptor = {}) {
  const auto work = [&](Context& context, Outcome&) {
    SimulatedMount mount(context, mode);
    use(mount);
    mount.Unmount();
  };
  const Outcome outcome = RunProgram(world.machine, work, interceptor);
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
}

live::Handle Make(SimulatedMount& mount, const std::string& name, const std::string& bytes = "") {
  live::Handle file = mount->Open(mount->Create(kRootNode, name, {}).inode, true);
  EXPECT_EQ(mount->Write(file, 0, AsBytes(bytes)), bytes.size());
  return file;
}

// Whatever a power cut leaves now.
std::map<std::string, std::string> AfterACut(const World& world) {
  World copy = world;
  copy.machine.CutPower();
  Outcome outcome;
  std::map<std::string, std::string> files;
  for (const auto& [name, version] : copy.Read(outcome)) files[name] = *version.bytes;
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
  return files;
}

TEST(AMount, TakesChangesAndServesReadsAtEveryStepOfACommit) {
  World world = EmptyWorld(1, 3);
  WithMount(world, VolumeMode::kWritable, [&](SimulatedMount& mount) {
    std::string bytes = world.dice().Bytes(100'000);
    const live::Handle file = Make(mount, "file", bytes);
    const std::string sealed = bytes;
    size_t steps = 0;
    size_t writes = 0;
    mount.During([&] { mount.Sync(); },
                 [&] {
                   ++steps;
                   ASSERT_TRUE(mount.Read(file) == bytes);
                   mount->Write(file, bytes.size(), AsBytes("x"));
                   bytes += "x";
                   ++writes;
                 });
    EXPECT_GT(steps, 50U);
    EXPECT_EQ(writes, steps);
    const std::string stored = AfterACut(world).at("file");
    EXPECT_TRUE(stored.starts_with(sealed) && stored.size() < bytes.size() - 50);
    mount.Sync();
    EXPECT_TRUE(AfterACut(world).at("file") == bytes);
  });
}

TEST(AMount, ReadsUncommittedBytesFromItsUnfinishedShardFilesEvenPastADeadDisk) {
  World world = EmptyWorld(1, 3, 64 << 20);
  size_t partial_reads = 0;
  const auto count = [&](const Step& step) {
    partial_reads += step.kind == StepKind::kRead && step.path.ends_with(".partial") ? 1U : 0U;
    return Verdict{};
  };
  const auto use = [&](SimulatedMount& mount) {
    const std::string bytes = world.dice().Bytes(5 << 20);
    const live::Handle file = Make(mount, "file", bytes);
    mount.LetPass(300ms);
    world.machine.Unplug(world.disks[0].device, Presence::kDead);
    EXPECT_TRUE(mount.Read(file) == bytes);
    EXPECT_GT(partial_reads, 0U);
    EXPECT_TRUE(AfterACut(world).empty());
  };
  WithMount(world, VolumeMode::kDegraded, use, count);
}

TEST(AMount, AnswersReadsWithinTwoSecondsWhileACommitWaitsForAHungDisk) {
  World world = EmptyWorld(1, 4);
  bool hangs = false;
  size_t hung_looks = 0;
  const auto hang = [&](const Step& step) {
    if (!hangs || step.device != world.disks[0].device) return Verdict{};
    hung_looks += step.changes() ? 0U : 1U;
    return Verdict{.hang = 24h};
  };
  const auto use = [&](SimulatedMount& mount) {
    const std::string bytes = world.dice().Bytes(300'000);
    const live::Handle old = Make(mount, "old", bytes);
    mount.Sync();
    const live::Handle fresh = Make(mount, "fresh", "unsynced");
    hangs = true;
    size_t reads = 0;
    mount.During([&] { mount.Sync(); },
                 [&] {
                   const io::Duration start = world.machine.now;
                   EXPECT_TRUE(mount.Read(old) == bytes && mount.Read(fresh) == "unsynced");
                   EXPECT_LE(world.machine.now - start, 2s);
                   ++reads;
                 });
    EXPECT_GT(reads, 10U);
    // Each of these has a new lane, which knows of the disk from the others.
    const size_t before = hung_looks;
    for (int i = 0; i < 5; ++i) {
      mount.LetPass(3s);
      EXPECT_TRUE(mount.Read(old) == bytes);
    }
    EXPECT_EQ(hung_looks, before);
  };
  WithMount(world, VolumeMode::kWritable, use, hang);
}

TEST(AMount, GoesOnDegradedWhenADisksPathVanishesAndSaysSo) {
  World world = EmptyWorld(1, 3);
  const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
    SimulatedMount mount(context, VolumeMode::kDegraded);
    Make(mount, "before", "one");
    mount.Sync();
    world.machine.Unplug(world.disks[1].device, Presence::kUnmounted);
    Make(mount, "after", "two");
    mount.Sync();
    Make(mount, "later", "three");
    mount.Unmount();
  });
  EXPECT_TRUE(outcome.ok() && outcome.Says("less protection")) << outcome.Describe();
  EXPECT_EQ(AfterACut(world).size(), 3U);
}

TEST(AMount, StillErasesItsOrphansAfterATurnThatFailed) {
  World world = EmptyWorld(1, 3);
  bool fails = false;
  const auto fail = [&](const Step& step) { return Verdict{fails && step.syncs() ? EIO : 0}; };
  const auto use = [&](SimulatedMount& mount) {
    const live::Handle file = Make(mount, "file", world.dice().Bytes(100'000));
    mount->Unlink(kRootNode, "file");
    mount.Sync();
    fails = true;
    mount->Close(file);
    mount.LetPass(5s);
    fails = false;
    EXPECT_NE(world.Status().segments, 0U);
    mount.Idle();
    EXPECT_EQ(world.Status().segments, 0U);
  };
  WithMount(world, VolumeMode::kWritable, use, fail);
}

TEST(AMount, LeavesAnOpenFileInATreeThatAKilledCommandWasRemoving) {
  World world = EmptyWorld(1, 3);
  Complete(world, PutStreamCommand("tree/file", Version::Of("bytes")));
  WithMount(world, VolumeMode::kWritable, [&](SimulatedMount& mount) {
    const live::Handle file = mount->Open(mount.NodeOf("tree/file"), true);
    mount.Beside([](Context& context) {
      pool::PoolWriter writer(context, kPoolFile, "rm");
      volume::TreeWriter(writer).Edit().RemoveTree({catalog::kRootInode, "tree"});
      writer.Commit();
    });
    mount->Write(file, 5, AsBytes("!"));
    mount.LetPass(3s);
    EXPECT_EQ(mount.Read(file), "bytes!");
    mount->Close(file);
    Make(mount, "other");
    mount.LetPass(3s);
    EXPECT_EQ(world.Status().segments, 0U);
  });
}

TEST(AnAssertionThatFails, IsNotSwallowedByASweepOrByAMountsUpkeep) {
  World world = EmptyWorld(1, 3);
  const auto fail_in_sweep = [](const Step& step) {
    base::Assert(step.kind != StepKind::kRemove || step.path.find("/root-") == std::string::npos,
                 "this is not reached");
    return Verdict{};
  };
  World copy = world;
  EXPECT_THROW(Execute(copy, PutStreamCommand("a", Version::Of("a")), fail_in_sweep), Violation);
  const auto idle = [](SimulatedMount& mount) {
    Make(mount, "file");
    mount.LetPass(2s);
  };
  EXPECT_THROW(WithMount(world, VolumeMode::kWritable, idle, fail_in_sweep), Violation);
}

// A file in many pieces, of which one step takes 64.
class AScatteredFile : public testing::Test {
 protected:
  static constexpr uint64_t kPieces = 1000;

  void SetUp() override {
    WithMount(world_, VolumeMode::kWritable, [&](SimulatedMount& mount) {
      const live::Handle file = Make(mount, "file");
      for (uint64_t i = 0; i < kPieces; ++i) {
        bytes_.resize(bytes_.size() + 1 + world_.dice().Below(i % 100 == 0 ? 100'000 : 9));
        mount->Write(file, bytes_.size(), AsBytes("x"));
        bytes_ += "x";
      }
    });
    world_.machine.limits.change_bytes = 16 << 10;
  }

  World world_ = EmptyWorld(1, 3);
  std::string bytes_;
};

TEST_F(AScatteredFile, IsTruncatedAndPunchedInStepsThatEachLeaveAPartOfIt) {
  for (const bool truncates : {true, false}) {
    World world = world_;
    const uint64_t generation = world.Status().generation;
    const auto is_whole = [&](const Step& step) {
      if (step.kind != StepKind::kSyncDirectory || !world.dice().OneIn(8)) return Verdict{};
      const std::string stored = AfterACut(world).at("file");
      const size_t first = std::min(stored.find('x'), stored.size());
      EXPECT_TRUE(truncates ? bytes_.starts_with(stored) : bytes_.ends_with(stored.substr(first)));
      return Verdict{};
    };
    const auto use = [&](SimulatedMount& mount) {
      const live::Handle file = mount->Open(mount.NodeOf("file"), true);
      truncates ? void(mount->Change(file.node(), {.size = 1}))
                : mount->Punch(file, {0, UINT64_MAX});
      EXPECT_TRUE(mount.Read(file) == std::string(truncates ? 1 : bytes_.size(), '\0'));
    };
    WithMount(world, VolumeMode::kWritable, use, is_whole);
    EXPECT_GE(world.Status().generation - generation, kPieces / 200);
    EXPECT_EQ(world.Status().segments, 0U);
  }
}

TEST_F(AScatteredFile, IsRestoredInStepsAndAppearsWhole) {
  const auto run = [&](const Work& work, const Interceptor& interceptor = {}) {
    const Outcome outcome = RunProgram(world_.machine, work, interceptor);
    EXPECT_TRUE(outcome.ok()) << outcome.Describe();
  };
  run([](Context& context, Outcome&) {
    volume::CreateSnapshot(context, kPoolFile, {"s"});
    transfer::Remove(context, kPoolFile, {"file"}, false);
  });
  const uint64_t generation = world_.Status().generation;
  const auto restore = [](uint64_t files) {
    return [files](Context& context, Outcome&) {
      EXPECT_EQ(volume::RestoreSnapshot(context, kPoolFile, "s", "").files, files);
    };
  };
  run(restore(1), [&](const Step& step) {
    if (step.kind != StepKind::kSyncDirectory || !world_.dice().OneIn(8)) return Verdict{};
    const auto stored = AfterACut(world_);
    EXPECT_TRUE(!stored.contains("file") || stored.at("file") == bytes_);
    return Verdict{};
  });
  EXPECT_GE(world_.Status().generation - generation, kPieces / 200);
  EXPECT_TRUE(AfterACut(world_).at("file") == bytes_);
  run(restore(0));
}

// Random writes, truncations and removals that keep a small pool full.
class FullPool {
 public:
  using Files = std::map<std::string, std::string>;

  FullPool(World& world, SimulatedMount& mount) : dice_(world.dice()), mount_(mount) {}

  void Change() {
    const std::string name = std::to_string(dice_.Below(8));
    Files files = instants.back();
    try {
      if (!files.contains(name)) {
        mount_->Create(kRootNode, name, {});
        files[name];
      } else if (dice_.OneIn(12)) {
        mount_->Unlink(kRootNode, name);
        files.erase(name);
      } else {
        Write(name, files[name]);
      }
    } catch (const FileError& error) {
      ASSERT_EQ(error.number(), ENOSPC) << error.what();
      ++refusals;
      return;
    }
    instants.push_back(std::move(files));
  }

  std::vector<Files> instants{1};  // Since the last sync.
  size_t refusals = 0;

 private:
  void Write(const std::string& name, std::string& bytes) {
    const live::Handle file = mount_->Open(mount_.NodeOf(name), true);
    const std::shared_ptr<void> closer(nullptr, [&](void*) { mount_->Close(file); });
    EXPECT_TRUE(mount_.Read(file) == bytes);
    const uint64_t offset = dice_.OneIn(2) ? bytes.size() : dice_.Below(bytes.size() + 1);
    const std::string data = dice_.Bytes(dice_.Between(1, 80'000));
    const size_t count = mount_->Write(file, offset, AsBytes(data));
    bytes.replace(offset, count, data, 0, count);
  }

  Dice& dice_;
  SimulatedMount& mount_;
};

TEST(AMount, InAFullPoolRefusesOnlyWithEnospcAndNoCommitFails) {
  for (uint64_t seed = 1; seed <= (WEFT_SANITIZED ? 1 : 6); ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    World world = EmptyWorld(seed, 3);
    for (const Disk& disk : world.disks) world.machine.device(disk.device).capacity_bytes = 600'000;
    WithMount(world, VolumeMode::kWritable, [&](SimulatedMount& mount) {
      FullPool pool(world, mount);
      for (int step = 0; step < 250; ++step) {
        pool.Change();
        if (world.dice().OneIn(30)) mount.LetPass(2s);
        if (!world.dice().OneIn(10)) continue;
        pool.instants.erase(pool.instants.begin(), pool.instants.end() - 1);
        mount.During([&] { mount.Sync(); },
                     [&] { world.dice().OneIn(40) ? pool.Change() : void(); });
        EXPECT_NE(std::ranges::count(pool.instants, AfterACut(world)), 0) << "step " << step;
      }
      EXPECT_GT(pool.refusals, 0U);
      for (const auto& [name, bytes] : pool.instants.back()) mount->Unlink(kRootNode, name);
      Make(mount, "large", std::string(500'000, 'x'));
    });
  }
}

}  // namespace
}  // namespace weft::simulator
