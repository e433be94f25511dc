// Both ends of replication, with cuts of the pipe and of the power; and diff.
#include "tests/simulator/replication.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <set>

#include "catalog/name.h"
#include "io/path.h"
#include "pool/repair/operations.h"
#include "replica/operations.h"
#include "tests/simulator/commands.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/tree_commands.h"
#include "tests/simulator/trouble.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

constexpr std::array<Treatment, 4> kSourceTreatments = {{{}, {}, {1}, {3, Cipher::kAes256Gcm}}};

// A source, its replica, and all that the source's snapshots have held.
struct Pair {
  explicit Pair(uint64_t seed)
      : world(StockedWorld(seed, 3, 2, 1, kSourceTreatments[seed % kSourceTreatments.size()])) {
    if (seed % 3 != 2) world.machine.limits = TinyLimits();
    AddEmptyPool(world, kReplicaFile, static_cast<int>(seed % 5 == 0));
  }

  void Do(const std::function<void(Context&)>& work) {
    const Outcome outcome =
        RunProgram(world.machine, [&](Context& context, Outcome&) { work(context); });
    if (!outcome.ok()) throw Violation(outcome.Describe());
  }

  // Whatever the source holds now is taken to be right.
  void Settle() {
    const Tree now = EverythingIn(world, kPoolFile);
    world.model = {};
    world.model.Attempt(now);
    world.model.Acknowledge(now);
    NoteOriginals(world, originals);
  }

  void Snapshot() {
    Do([&](Context& context) {
      volume::CreateSnapshot(context, kPoolFile, {fmt::format("n{}", originals.size())});
    });
    Settle();
  }

  // Some are killed, which leaves orphans for the next snapshot.
  void Change() {
    Dice& dice = world.dice();
    std::optional<Command> command = RandomTreeCommand(world);
    const std::vector<std::string> names = world.model.SureNames();
    if (dice.OneIn(4)) command = SessionCommand(world, 24);
    if (dice.OneIn(8) && !names.empty())
      command = RemoveCommand(world, dice.OneIn(2) ? names.front() : dice.Pick(names));
    if (dice.OneIn(8)) command = CompactCommand();
    if (!command) return;
    const bool is_killed = dice.OneIn(4) && !command->bind;
    const Outcome outcome = ExecuteWithTrouble(
        world, *command, {.ending = is_killed ? Ending::kKill : Ending::kNatural});
    if (!outcome.ok() && !is_killed && !outcome.Says("starts from the snapshot"))
      throw Violation(command->text + ": " + outcome.Describe());
    Settle();
  }

  // All but the bases may go, and then the bytes move.
  void PruneAndCompact(const std::string& pool_file) {
    for (const SnapshotInfo& snapshot : SnapshotsOf(world, pool_file)) {
      if (snapshot.is_base || world.dice().OneIn(2)) continue;
      Do([&](Context& context) { volume::DeleteSnapshots(context, pool_file, {snapshot.name}); });
    }
    Do([&](Context& context) { pool::Compact(context, pool_file, {.threshold_percent = 0}); });
    Settle();
  }

  // Gives the bytes that were sent.
  size_t CatchUp() {
    ReplicationRun run(world);
    const Outcome outcome = run.Go();
    if (!outcome.ok()) throw Violation("a run fails: " + outcome.Describe());
    const std::vector<SnapshotInfo> made = SnapshotsOf(world, kPoolFile);
    if (!made.empty() && SnapshotsOf(world, kReplicaFile).back().id != made.back().id)
      throw Violation("the replica is behind");
    CheckReplica(world, originals);
    return run.there.bytes.size();
  }

  World world;
  Originals originals;
};

// Each name of the newer tree must come from one of the older, and differ only as the changes say.
void CheckDiff(Pair& pair, const SnapshotInfo& older, const SnapshotInfo& newer) {
  std::map<ChangeKind, std::map<std::string, std::string>> told;
  pair.Do([&](Context& context) {
    replica::Diff(context, kPoolFile, older.name, newer.name, [&](const Change& change) {
      EXPECT_TRUE(told[change.kind].emplace(change.name, change.old_name).second) << change.name;
      return true;
    });
  });
  const Tree& before = pair.originals.at(older.id);
  std::map<std::string, std::string> origins = {{"", ""}};
  std::set<std::string> kept;
  for (const auto& [name, version] : pair.originals.at(newer.id)) {
    SCOPED_TRACE(name);
    if (told[ChangeKind::kAdded].erase(name) != 0) continue;
    const auto renamed = told[ChangeKind::kRenamed].extract(name);
    const std::string parent(catalog::ParentName(name));
    ASSERT_TRUE(renamed || origins.contains(parent));
    const std::string& origin = origins[name] =
        renamed ? renamed.mapped() : io::Join(origins[parent], io::LastPart(name));
    ASSERT_TRUE(before.contains(origin));
    kept.insert(origin);
    Version old = before.at(origin);
    if (renamed) {
      EXPECT_EQ(old.inode, version.inode);
    }
    if (told[ChangeKind::kModified].erase(name) != 0) continue;
    if (told[ChangeKind::kMetadata].erase(name) != 0) {
      EXPECT_NE(std::exchange(old.details, version.details), version.details);
    }
    if (old.type == EntryType::kDirectory) old.details.value().mtime.reset();
    EXPECT_TRUE(old.Matches(version));
  }
  for (const auto& [name, version] : before)
    EXPECT_NE(kept.contains(name), told[ChangeKind::kRemoved].erase(name) != 0) << name;
  told[ChangeKind::kMetadata].erase("/");
  for (const auto& [kind, names] : told)
    EXPECT_TRUE(names.empty()) << Name(kind) << " " << names.begin()->first;
}

void RunCutShort(Pair& pair) {
  Dice& dice = pair.world.dice();
  ReplicationRun run(pair.world);
  const uint64_t way = dice.Below(5);
  if (way <= 1) run.there.cut_at = dice.Below(way == 0 ? 2000 : 40'000);
  if (way == 2) run.back.cut_at = dice.Below(200);
  if (way >= 3) {
    Program& program = run.programs[way - 3];
    program.last_step = dice.Below(way == 3 ? 100 : 400);
    program.killed = dice.OneIn(2);
  }
  if (dice.OneIn(4)) run.programs[0].limit_bytes_per_second = 4000;
  if (dice.OneIn(2)) {
    const auto compact = [](Context& context, Outcome&) {
      pool::Compact(context, kReplicaFile, {.threshold_percent = 0});
    };
    run.programs.push_back({.work = compact,
                            .limits = pair.world.machine.limits,
                            .start = std::chrono::milliseconds(dice.Below(300))});
  }
  run.Go();
  if (dice.OneIn(2)) pair.world.machine.CutPower();
  CheckReplica(pair.world, pair.originals);
}

void LiveThrough(uint64_t seed) {
  Pair pair(seed);
  Dice& dice = pair.world.dice();
  for (int day = 0; day < 5; ++day) {
    for (uint64_t changes = dice.Between(1, 3); changes != 0; --changes) pair.Change();
    pair.Snapshot();
    const std::vector<SnapshotInfo> snapshots = SnapshotsOf(pair.world, kPoolFile);
    CheckDiff(pair, dice.Pick(snapshots), dice.Pick(snapshots));
    while (!dice.OneIn(3)) {
      RunCutShort(pair);
      if (dice.OneIn(3)) pair.PruneAndCompact(dice.OneIn(2) ? kPoolFile : kReplicaFile);
    }
    if (dice.OneIn(2)) pair.CatchUp();
  }
  pair.CatchUp();

  const std::string restored = "/home/restored.toml";
  AddEmptyPool(pair.world, restored);
  EXPECT_TRUE(ReplicationRun(pair.world, kReplicaFile, restored).Go().ok());
  EXPECT_EQ(SnapshotsOf(pair.world, restored).size(), SnapshotsOf(pair.world, kReplicaFile).size());
  CheckReplica(pair.world, pair.originals, restored);
}

TEST(Replication, GivesEachSnapshotAsItsSourceHasItWhateverCutsTheRuns) {
  const char* count = std::getenv("WEFT_HISTORIES");
  const uint64_t seeds = count != nullptr ? std::stoull(count) : WEFT_SANITIZED ? 8 : 32;
  for (uint64_t seed = 0; seed < seeds && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    EXPECT_NO_THROW(LiveThrough(seed));
  }
}

// A first snapshot that is on the replica, and a second with every kind of change.
Pair WithSecondSnapshot(uint64_t seed) {
  Pair pair(seed);
  pair.Snapshot();
  pair.CatchUp();
  Complete(pair.world, PutStreamCommand("large", FileOf(pair.world, 30'000)));
  Complete(pair.world, CloneCommand(pair.world, "", "large", "twin"));
  Complete(pair.world, CloneCommand(pair.world, "", "t", "copy"));
  Complete(pair.world, MoveCommand(pair.world, "t", "moved"));
  Complete(pair.world, RemoveCommand(pair.world, "u"));
  Complete(pair.world, SessionCommand(pair.world, 12));
  pair.Snapshot();
  return pair;
}

TEST(Replication, MayLosePowerAtEveryStep) {
  for (const uint64_t seed : {2U, 3U}) {
    Pair pair = WithSecondSnapshot(seed);
    if (seed == 2) {
      // It begins by dropping part of a snapshot that the source no longer has.
      ReplicationRun cut(pair.world);
      pair.world.machine.limits.stream_block_bytes = cut.programs[0].limits.stream_block_bytes =
          1000;
      cut.there.cut_at = 20'000;
      ASSERT_FALSE(cut.Go().ok());
      pair.Snapshot();
      pair.Do([](Context& context) { volume::DeleteSnapshots(context, kPoolFile, {"n1"}, true); });
    }
    std::vector<Pair> images;
    size_t steps = 0;
    const auto copy = [&](const Step&) {
      if (++steps % (WEFT_SANITIZED ? 40 : seed == 2 ? 1 : 4) == 0) images.push_back(pair);
      return true;
    };
    ASSERT_TRUE(ReplicationRun(pair.world).Go(copy).ok());
    ASSERT_GT(steps, 100);
    for (Pair& image : images) {
      image.world.machine.CutPower();
      CheckReplica(image.world, image.originals);
      image.CatchUp();
    }
  }
}

TEST(Replication, GoesOnFromWhereThePipeWasCut) {
  const Pair pair = WithSecondSnapshot(0);
  const size_t whole = Pair(pair).CatchUp();
  for (size_t cut = 0; cut < whole; cut += WEFT_SANITIZED ? 3001 : cut + 3000 > whole ? 97 : 601) {
    Pair copy = pair;
    ReplicationRun run(copy.world);
    run.there.cut_at = cut;
    EXPECT_FALSE(run.Go().ok());
    EXPECT_LT(cut + copy.CatchUp(), whole + 1500) << cut;
  }
}

TEST(Replication, SendsTheBytesOfClonesOnce) {
  Pair pair(0);
  pair.Snapshot();
  pair.CatchUp();
  Complete(pair.world, PutStreamCommand("large", FileOf(pair.world, 100'000)));
  Complete(pair.world, CloneCommand(pair.world, "", "large", "twin"));
  pair.Snapshot();
  EXPECT_LT(pair.CatchUp(), 120'000);
  Complete(pair.world, CloneCommand(pair.world, "", "large", "third"));
  Complete(pair.world, MoveCommand(pair.world, "twin", "renamed"));
  pair.Snapshot();
  EXPECT_LT(pair.CatchUp(), 2000);
}

TEST(Replication, NamesNoSnapshotOfWhichAMessageIsMissing) {
  Pair pair(0);
  Complete(pair.world, CloneCommand(pair.world, "", "u", "copy"));
  pair.Snapshot();
  pair.world.machine.limits = {};
  const std::vector<std::string> messages = RecordMessages(pair.world);
  ASSERT_GT(messages.size(), 20);
  for (size_t lost = 0; lost < messages.size(); ++lost) {
    Pair copy = pair;
    std::vector<std::string> rest = messages;
    rest.erase(rest.begin() + static_cast<ptrdiff_t>(lost));
    Feed(copy.world, StreamOf(rest));
    CheckReplica(copy.world, copy.originals);
    if (lost + 2 < messages.size() && lost > 2) {
      EXPECT_TRUE(SnapshotsOf(copy.world, kReplicaFile).empty()) << lost;
    }
    copy.CatchUp();
  }
}

TEST(Replication, TwoRunsAtOnceLeaveOneSoundReplica) {
  for (uint64_t seed = 0; seed < (WEFT_SANITIZED ? 2 : 12); ++seed) {
    Pair pair = WithSecondSnapshot(seed);
    ReplicationRun first(pair.world);
    ReplicationRun second(pair.world);
    first.programs[0].limit_bytes_per_second = second.programs[0].limit_bytes_per_second = 10'000;
    second.programs[0].start = std::chrono::milliseconds(pair.world.dice().Below(2000));
    first.programs.insert(first.programs.end(), second.programs.begin(), second.programs.end());
    first.Go();
    CheckReplica(pair.world, pair.originals);
    pair.CatchUp();
  }
}

}  // namespace
}  // namespace weft::simulator
