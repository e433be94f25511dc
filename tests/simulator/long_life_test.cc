// Hundreds of days of one pool. Its space, segments and forwarding records have to stay bounded.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "catalog/used_ranges.h"
#include "io/path.h"
#include "pool/repair/operations.h"
#include "pool/state/pool_reader.h"
#include "tests/simulator/commands.h"
#include "tests/simulator/reading.h"
#include "tests/simulator/simulated_mount.h"
#include "tests/simulator/trouble.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

constexpr int kDays = WEFT_SANITIZED ? 40 : 300;
constexpr uint64_t kFiles = 40;
constexpr uint64_t kFileBytes = 32 << 10;
constexpr uint64_t kSegmentBytes = 128 << 10;

using Contents = std::map<std::string, std::string>;

// Counted from the trees themselves.
struct Census {
  uint64_t used_bytes = 0;
  uint64_t origins = 0;
  uint64_t segments = 0;
  uint64_t segment_bytes = 0;
  uint64_t forwards = 0;
  uint64_t table_bytes = 0;
};

Census TakeCensus(Context& context) {
  pool::PoolReader pool(context, pool::Pin(context, kPoolFile));
  std::map<segment::SegmentId, catalog::RangeSet> used;
  const auto add = [&](catalog::Tree& tree) {
    catalog::Walker walker(tree, catalog::GetByName(tree, ""), true);
    while (const auto next = walker.Next()) {
      for (const auto& extent : tree.Extents(next->inode))
        used[extent.stored.segment].Add(extent.stored.range);
    }
    return true;
  };
  add(pool.tree());
  pool.catalog().snapshots().ForEach([&](const catalog::SnapshotRecord& record) {
    return add(catalog::SnapshotTree(pool.store(), record).tree());
  });
  Census census{.origins = used.size(), .forwards = pool.root().forwards};
  for (auto& [origin, ranges] : used) census.used_bytes += ranges.CountBytes();
  pool.segments().ForEach([&](const catalog::SegmentRecord& record) {
    ++census.segments;
    census.segment_bytes += record.layout.length;
  });
  pool.catalog().ForEachTable(
      [&](const catalog::TableRef& table) { census.table_bytes += table.bytes(); });
  return census;
}

class Life {
 public:
  Life(uint64_t seed, std::optional<uint64_t> disk_bytes) : world_(seed, 3, 2, 1) {
    for (const Disk& disk : world_.disks)
      world_.machine.device(disk.device).capacity_bytes = disk_bytes;
    Complete(world_, InitCommand(world_, kSegmentBytes));
    Run(OnMount([&](SimulatedMount& mount) {
      for (uint64_t file = 0; file < kFiles; ++file) Rewrite(mount, std::to_string(file));
    }));
  }

  World& world() { return world_; }

  // A crash may take any of a day's changes, and none that are older.
  void PassADay() {
    world_.machine.now += std::chrono::days(1);
    const Contents yesterday = files_;
    const Work work = OnMount([&](SimulatedMount& mount) {
      for (int change = 0; change < 8; ++change) Change(mount);
    });
    if (dice().OneIn(12)) {
      versions_.clear();
      Crash(work);
      for (const auto& [name, bytes] : files_ = Read().at("")) {
        EXPECT_TRUE(bytes == yesterday.at(name) || versions_[name].contains(bytes)) << name;
      }
    } else {
      Run(work);
    }
    const Work snapshot = [&](Context& context, Outcome&) {
      volume::CreateSnapshot(context, kPoolFile, {.keep_daily = 5, .keep_monthly = 3});
    };
    dice().OneIn(12) ? Crash(snapshot) : Run(snapshot);
    NoteSnapshots();
  }

  void Compact() {
    const Work compact = CompactCommand().work;
    if (dice().OneIn(3)) Crash(compact);
    Run(compact);
  }

  Census Check() {
    std::map<std::string, Contents> expected = snapshots_;
    expected[""] = files_;
    EXPECT_TRUE(Read() == expected);
    Census census;
    Run([&](Context& context, Outcome&) {
      AuditCatalog(context, kPoolFile);
      census = TakeCensus(context);
    });
    const PoolStatus status = world_.Status();
    uint64_t on_disks = 0;
    for (const DiskStatus& disk : status.disks) on_disks += disk.used_bytes;
    EXPECT_EQ(status.data_bytes + status.held_bytes + status.snapshot_bytes +
                  status.reclaimable_bytes + status.slack_bytes + status.parity_bytes,
              on_disks);
    EXPECT_GE(status.data_bytes + status.held_bytes + status.snapshot_bytes, census.used_bytes);
    return census;
  }

 private:
  Dice& dice() { return world_.dice(); }

  void Run(const Work& work) {
    const Outcome outcome = RunProgram(world_.machine, work);
    if (!outcome.ok()) throw Violation(outcome.Describe());
  }

  void Crash(const Work& work) {
    std::optional<Machine> image;
    uint64_t steps = 0;
    const Outcome outcome = RunProgram(world_.machine, work, [&](const Step& step) {
      if (step.changes() && dice().OneIn(++steps)) image.emplace(world_.machine);
      return Verdict{};
    });
    if (!outcome.ok()) throw Violation(outcome.Describe());
    if (image) world_.machine = std::move(*image);
    world_.machine.CutPower();
  }

  static Work OnMount(const std::function<void(SimulatedMount&)>& use) {
    return [use](Context& context, Outcome&) {
      SimulatedMount mount(context, VolumeMode::kWritable);
      use(mount);
      mount.Idle();
      mount.Unmount();
    };
  }

  // By snapshot.
  std::map<std::string, Contents> Read() {
    std::map<std::string, Contents> trees;
    Run([&](Context& context, Outcome&) {
      for (const auto& [name, version] : ReadEverything(context, kPoolFile)) {
        if (version.type != EntryType::kFile || name.ends_with(".new")) continue;
        const std::string_view snapshot =
            name.starts_with(".snapshots") ? io::LastPart(catalog::ParentName(name)) : "";
        trees[std::string(snapshot)][std::string(io::LastPart(name))] = *version.bytes;
      }
    });
    return trees;
  }

  void NoteSnapshots() {
    const std::map<std::string, Contents> before = std::exchange(snapshots_, {});
    Run([&](Context& context, Outcome&) {
      for (const SnapshotInfo& info : volume::ListSnapshots(context, kPoolFile)) {
        snapshots_[info.name] = before.contains(info.name) ? before.at(info.name) : files_;
      }
    });
    EXPECT_LE(snapshots_.size(), 8U);
  }

  void Write(SimulatedMount& mount, const std::string& name, uint64_t offset, uint64_t length) {
    const std::string data = dice().Bytes(length);
    const live::Handle file = mount->Open(mount.NodeOf(name), true);
    EXPECT_EQ(mount->Write(file, offset, base::AsBytes(data)), length);
    mount->Close(file);
    versions_[name].insert(files_[name].replace(offset, length, data));
  }

  // As an editor saves a file.
  void Rewrite(SimulatedMount& mount, const std::string& name) {
    if (!mount->LookUp(kRootNode, ".new")) mount->Create(kRootNode, ".new", {});
    Write(mount, ".new", 0, kFileBytes);
    mount->Rename(kRootNode, ".new", kRootNode, name, RenameMode::kReplace);
    versions_[name].insert(files_[name] = files_.extract(".new").mapped());
  }

  void Clone(SimulatedMount& mount, const std::string& name) {
    const bool is_held = !snapshots_.empty() && dice().OneIn(2);
    const std::string snapshot = is_held ? dice().Pick(snapshots_).first : "";
    const std::string other = std::to_string(dice().Below(kFiles));
    if (other == name && !is_held) return;
    const live::Handle from =
        mount->Open(mount.NodeOf(is_held ? ".snapshots/" + snapshot + "/" + other : other), false);
    const live::Handle to = mount->Open(mount.NodeOf(name), true);
    EXPECT_EQ(mount->Clone(to, 0, from, {0, kFileBytes}), kFileBytes);
    mount->Close(from);
    mount->Close(to);
    versions_[name].insert(files_[name] = (is_held ? snapshots_.at(snapshot) : files_).at(other));
  }

  void Change(SimulatedMount& mount) {
    const std::string name = std::to_string(dice().Below(kFiles));
    const uint64_t choice = dice().Below(16);
    if (choice == 0) return Clone(mount, name);
    if (choice < 8) return Rewrite(mount, name);
    Write(mount, name, dice().Below(kFileBytes - 3000), dice().Between(1, 3000));
    mount.Sync();
  }

  World world_;
  Contents files_;
  std::map<std::string, Contents> snapshots_;
  std::map<std::string, std::set<std::string>> versions_;  // That each file has had lately.
};

TEST(ALongLife, WithAWeeklyCompactKeepsLittleMoreThanWhatIsUsed) {
  Life life(1, std::nullopt);
  for (int day = 1; day <= kDays; ++day) {
    life.PassADay();
    if (day % 7 != 0) continue;
    life.Compact();
    const Census census = life.Check();
    EXPECT_LE(census.segment_bytes, census.used_bytes * 105 / 100) << "day " << day;
    EXPECT_LE(census.segments, 4 * census.used_bytes / kSegmentBytes) << "day " << day;
    EXPECT_LE(census.forwards, census.origins) << "day " << day;
    EXPECT_LE(census.table_bytes, 200U << 10) << "day " << day;
    ASSERT_FALSE(HasFailure());
  }
  life.Compact();  // A power cut may have brought removed files back.
  life.world().CheckTidy();
}

TEST(ALongLife, WithOnlyTheMountsTidyingNeverRunsOutOfSpace) {
  Life life(2, 3 << 20);
  uint64_t most_used_bytes = 0;
  for (int day = 1; day <= kDays; ++day) {
    life.PassADay();
    if (day % 7 != 0) continue;
    const Census census = life.Check();
    most_used_bytes = std::max(most_used_bytes, census.used_bytes);
    EXPECT_LE(census.segment_bytes, 2 * census.used_bytes) << "day " << day;
    EXPECT_LE(census.segments, 16 * census.used_bytes / kSegmentBytes) << "day " << day;
    EXPECT_LE(census.forwards, census.origins) << "day " << day;
    ASSERT_FALSE(HasFailure());
  }
  std::cout << "at most " << most_used_bytes << " bytes were used\n";
}

}  // namespace
}  // namespace weft::simulator
