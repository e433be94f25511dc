// Long commands that take turns: random histories of two and three at once, and how long one waits.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <iostream>
#include <thread>

#include "tests/simulator/commands.h"
#include "tests/simulator/crew.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/tree_commands.h"

namespace weft::simulator {
namespace {

using std::chrono::microseconds;
using std::chrono::milliseconds;
using std::chrono::seconds;

class SharedHistory {
 public:
  explicit SharedHistory(uint64_t seed)
      : world_(seed, 4 + seed % 3, 2, 1 + static_cast<int>(seed / 3 % 2)) {}

  // Empty unless a promise is broken.
  std::string Run() {
    try {
      Complete(world_, InitCommand(world_, kBlockBytes << dice().Between(1, 2)));
      for (const char* name : {"a", "b", "c"}) Complete(world_, Put(name));
      for (int round = 0; round < 3; ++round) Round(round);
    } catch (const Violation& violation) {
      return story_ + "  VIOLATION: " + violation.what();
    }
    return {};
  }

  // How often the commits of one command came between those of another.
  int interleaved() const { return interleaved_; }

 private:
  // What the commands of a round have to allow for in each other.
  struct Plan {
    std::vector<Command> commands;
    std::vector<DeviceIndex> leaving;
    size_t disks = 0;  // Those that stay, whatever the order of the commands.
    int widest = 0;
    std::vector<Command> restripes;
    bool rotten = false;
    bool dead = false;
  };

  Dice& dice() { return world_.dice(); }

  Command Put(const std::string& name) {
    return PutStreamCommand(name, FileOf(world_, dice().Below(10 * kBlockBytes)),
                            {.degraded = true});
  }

  Disk PickStaying(Plan& plan) {
    while (true) {
      Disk disk = dice().Pick(world_.disks);
      if (std::ranges::count(plan.leaving, disk.device) != 0) continue;
      plan.leaving.push_back(disk.device);
      return disk;
    }
  }

  void Corrupt(const Disk& disk) {
    for (const auto& [name, node] : world_.machine.Below(disk.path + "/segments")) {
      std::string bytes = node->content();
      bytes[dice().Below(bytes.size())] ^= 1;
      if (dice().OneIn(2)) node->Corrupt(bytes, false);
    }
    world_.Hurt(disk.device, kRotten);
  }

  Command Choose(Plan& plan) {
    const std::string name(1, static_cast<char>('a' + plan.commands.size()));
    const bool harmed = plan.rotten || plan.dead;
    const uint64_t choice = dice().Below(12);
    if (choice == 0) return CompactCommand();
    if (choice == 1) return RebuildCommand();
    if (choice <= 3) {
      if (!harmed) Corrupt(dice().Pick(world_.disks));
      plan.rotten = !plan.dead;
      return ScrubCommand();
    }
    if (choice <= 5 && !plan.dead) {
      const auto width = static_cast<int>(dice().Between(2, plan.disks));
      const auto m =
          static_cast<int>(dice().Between(1, static_cast<uint64_t>(std::min(width - 1, 2))));
      plan.widest = std::max(plan.widest, width);
      return plan.restripes.emplace_back(RestripeCommand(width - m, m));
    }
    if (choice <= 7 && !plan.dead && plan.disks > static_cast<size_t>(std::max(plan.widest, 3))) {
      --plan.disks;
      return RemoveDiskCommand(PickStaying(plan));
    }
    if (choice == 6 && world_.disks.size() < 6) return AddDiskCommand(world_);
    if (choice == 8 && !plan.dead) return ReplaceLiveCommand(world_, PickStaying(plan));
    if (choice == 9 && !harmed && plan.leaving.empty() && plan.restripes.empty()) {
      plan.dead = true;
      const Disk disk = PickStaying(plan);
      Kill(world_, disk);
      return ReplaceCommand(world_, disk, false);
    }
    if (choice == 10 && !snapshot_.empty())
      return DeleteSnapshotCommand(world_, std::exchange(snapshot_, {}));
    if (choice == 11 && std::ranges::count(world_.model.SureNames(), name) != 0 &&
        dice().OneIn(2)) {
      return RemoveCommand(world_, name);
    }
    return Put(name);
  }

  Program ProgramFor(const Command& command, bool troubled) {
    Program program{command.work,
                    {.change_bytes = 1024,
                     .segments_per_commit = 1,
                     .segments_per_flush = 2,
                     .segments_per_repair = dice().Between(1, 3),
                     .merge_piece_bytes = 512,
                     .turn = microseconds(dice().Below(2000))},
                    dice().OneIn(4) ? 256 * kBlockBytes : 0,
                    microseconds(dice().Below(20'000))};
    if (troubled && dice().OneIn(2)) program.last_step = dice().Below(300);
    program.killed = dice().OneIn(2);
    return program;
  }

  // Gives the programs as they were when the machine stopped, if it did.
  std::vector<Program> Perform(const Plan& plan, bool troubled) {
    const bool crashes = troubled && dice().OneIn(2);
    std::vector<Program> programs;
    for (const Command& command : plan.commands) {
      world_.model.Attempt(command.changes);
      if (command.begin) command.begin(world_);
      programs.push_back(ProgramFor(command, troubled));
    }
    std::optional<std::pair<Machine, std::vector<Program>>> image;
    uint64_t steps_left = crashes ? dice().Below(900) : UINT64_MAX;
    std::vector<std::thread::id> committers;
    RunCrew(world_.machine, programs, [&](const Step& step) {
      const auto self = std::this_thread::get_id();
      if (step.kind == StepKind::kRename && !step.IsOnShard() &&
          (committers.empty() || committers.back() != self)) {
        interleaved_ += std::ranges::count(committers, self) != 0 ? 1 : 0;
        committers.push_back(self);
      }
      if (steps_left-- == 0) image.emplace(world_.machine, programs);
      return !image;
    });
    if (!image) return programs;
    world_.machine = std::move(image->first);
    const bool power_cut = dice().OneIn(2);
    story_ += power_cut ? "  power cut\n" : "  all are killed\n";
    if (power_cut) world_.machine.CutPower();
    return std::move(image->second);
  }

  void Round(int number) {
    if (dice().OneIn(3)) {
      snapshot_ = fmt::format("s{}", number);
      story_ += "snapshot create\n";
      Complete(world_, CreateSnapshotCommand(world_, snapshot_));
    }
    Plan plan{.disks = world_.disks.size(), .widest = world_.widest};
    for (uint64_t count = dice().Between(2, 3); count > 0; --count) {
      Command command = Choose(plan);
      plan.commands.push_back(std::move(command));
    }
    const bool troubled = dice().OneIn(2);
    story_ += "round\n";
    for (const Command& command : plan.commands) story_ += fmt::format("  {}\n", command.text);
    const std::vector<Program> programs = Perform(plan, troubled);
    std::vector<Command> again;
    for (size_t i = 0; i < programs.size(); ++i) {
      const Command& command = plan.commands[i];
      const Outcome outcome =
          programs[i].outcome.value_or(Outcome{Error(ErrorCode::kCancelled, "stopped")});
      story_ += fmt::format("  {}: {}\n", i, outcome.Describe());
      if (!outcome.losses.empty()) throw Violation("it reports a loss");
      const bool restripes = command.text.starts_with("restripe");
      if (outcome.ok() && !outcome.Says("stays in the pool")) {
        world_.model.Acknowledge(command.changes);
        if (command.finish && !restripes) command.finish(world_);
        continue;
      }
      const bool excused =
          (troubled && outcome.error && outcome.error->code() == ErrorCode::kCancelled) ||
          (plan.dead && outcome.Says("not usable")) || outcome.Says("another restripe");
      if (!excused) throw Violation(command.text + " fails for no reason");
      if (command.changes_disks) again.push_back(command);
    }
    world_.CheckWithout(world_.Budget());
    Recover(plan, again, troubled);
  }

  // After a round with no trouble, nothing may be left to do.
  void Recover(const Plan& plan, const std::vector<Command>& again, bool troubled) {
    for (const Command& command : again) Complete(world_, command);
    if (troubled) Complete(world_, ScrubCommand());
    if (!plan.restripes.empty()) {
      const Command& restripe = plan.restripes.back();
      if (troubled || plan.restripes.size() > 1) Complete(world_, restripe);
      restripe.finish(world_);
    }
    for (Disk& disk : world_.disks) disk.harms = 0;
    world_.CheckHealthy();
    Complete(world_, RebuildCommand());  // It frees what was left for a reader.
    world_.CheckTidy();
    world_.model.Settle(world_.Check());
  }

  World world_;
  std::string story_;
  std::string snapshot_;  // The latest, unless it has been picked for deletion.
  int interleaved_ = 0;
};

TEST(SharedHistories, LoseNothingAndLeaveNoWorkUndone) {
  const auto setting = [](const char* name, uint64_t otherwise) -> uint64_t {
    const char* value = std::getenv(name);
    return value == nullptr ? otherwise : std::stoull(value);
  };
  const uint64_t first_seed = setting("WEFT_FIRST_SEED", 0);
  const uint64_t count = setting("WEFT_HISTORIES", WEFT_SANITIZED ? 20 : 120);
  int failures = 0;
  int interleaved = 0;
  for (uint64_t seed = first_seed; seed < first_seed + count && failures < 5; ++seed) {
    SharedHistory history(seed);
    const std::string story = history.Run();
    interleaved += history.interleaved();
    if (story.empty()) continue;
    ++failures;
    ADD_FAILURE() << "WEFT_HISTORIES=1 WEFT_FIRST_SEED=" << seed << "\n" << story;
  }
  std::cout << "commands that went on after another's commit: " << interleaved << "\n";
  EXPECT_GT(interleaved, static_cast<int>(count) - 10);
}

// The job, and whether a limit makes it long; else slow disks do.
class BesideMaintenance : public testing::TestWithParam<std::tuple<std::string, bool>> {
 protected:
  Command Prepare(const std::string& job) {
    Complete(world_, InitCommand(world_, 8 * kBlockBytes));
    Tree files;
    for (int i = 0; i < 160; ++i) files[fmt::format("t/{}", i)] = FileOf(world_, 4 * kBlockBytes);
    Complete(world_, PutCommand(world_, files, "t"));
    if (job == "scrub") return ScrubCommand();
    if (job == "restripe_k") return RestripeCommand(3, 1);
    if (job == "restripe_m") return RestripeCommand(2, 2);
    if (job == "remove_disk") return RemoveDiskCommand(world_.disks[0]);
    if (job == "rebuild") return ReplaceCommand(world_, world_.disks[0], true);
    for (const auto& [name, file] : files) {
      if (world_.dice().OneIn(3)) Complete(world_, RemoveCommand(world_, name));
    }
    return CompactCommand();
  }

  World world_{1, 4, 2, 1};
};

TEST_P(BesideMaintenance, ASmallPutIsDoneWithinFiveSeconds) {
  const auto& [name, limited] = GetParam();
  const Command job = Prepare(name);
  const Command put = PutStreamCommand("small", FileOf(world_, 10));
  for (const Disk& disk : world_.disks) {
    if (!limited) world_.machine.device(disk.device).latency = milliseconds(30);
  }
  // One segment at a time is as slow here as a few large ones are on real disks.
  std::vector<Program> programs = {
      {job.work, {.segments_per_repair = 1}, limited ? kBlockBytes : 0},
      {.work = put.work, .start = seconds(2)}};
  RunCrew(world_.machine, programs);
  for (const Program& program : programs)
    ASSERT_TRUE(program.outcome->ok()) << program.outcome->Describe();
  EXPECT_LT(programs[1].end, seconds(2 + 5));
  EXPECT_GT(programs[0].end, programs[1].end + seconds(1));
  // Nobody holds the turn while sleeping.
  if (limited) {
    EXPECT_LT(programs[1].end, milliseconds(2300));
  }
  world_.model.Attempt(put.changes);
  world_.model.Acknowledge(put.changes);
  if (job.finish) job.finish(world_);
  for (Disk& disk : world_.disks) disk.harms = 0;
  world_.CheckHealthy();
}

INSTANTIATE_TEST_SUITE_P(Jobs, BesideMaintenance,
                         testing::Combine(testing::Values("scrub", "rebuild", "restripe_k",
                                                          "restripe_m", "remove_disk", "compact"),
                                          testing::Bool()));

}  // namespace
}  // namespace weft::simulator
