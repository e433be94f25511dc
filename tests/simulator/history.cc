#include "tests/simulator/history.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "tests/simulator/damage.h"
#include "tests/simulator/tree_commands.h"
#include "tests/simulator/trouble.h"

namespace weft::simulator {
namespace {

constexpr int kEventsPerHistory = 12;

World RandomWorld(uint64_t seed, Focus focus) {
  struct Shape {
    size_t disks;
    int k;
    int m;
  };
  constexpr std::array<Shape, 11> kShapes = {{{2, 1, 1},
                                              {3, 2, 1},
                                              {3, 1, 1},
                                              {3, 1, 2},
                                              {4, 2, 2},
                                              {4, 2, 1},
                                              {5, 3, 2},
                                              {5, 2, 2},
                                              {5, 2, 3},
                                              {6, 4, 2},
                                              {7, 3, 2}}};
  const Shape& shape = kShapes[seed % (focus == Focus::kVolume ? 2 : kShapes.size())];
  World world(seed, shape.disks, shape.k, shape.m);
  if (world.dice().OneIn(2)) world.machine.limits = TinyLimits();
  constexpr std::array<Treatment, 7> kTreatments = {
      {{}, {}, {}, {}, {1}, {0, Cipher::kAes256Gcm}, {3, Cipher::kChaCha20Poly1305}}};
  world.Treat(kTreatments[seed % kTreatments.size()]);
  return world;
}

// How a history treats the fault budget.
enum class Temper : uint8_t {
  kCareful,   // It stays within.
  kFlaky,     // Any number of disks fail and leave, but all come back with what they had.
  kReckless,  // It does anything to any disk.
};

constexpr std::array kTempers = {Temper::kCareful, Temper::kCareful, Temper::kCareful,
                                 Temper::kCareful, Temper::kCareful, Temper::kFlaky,
                                 Temper::kFlaky,   Temper::kReckless};

class History {
 public:
  History(uint64_t seed, Tally& tally, Focus focus)
      : world_(RandomWorld(seed, focus)),
        focus_(focus),
        tally_(tally),
        temper_(dice().Pick(kTempers)) {}

  std::string Run() {
    try {
      Perform(InitCommand(world_, kBlockBytes << dice().Between(1, 4)), {});
      if (focus_ == Focus::kVolume) return UseTheVolume();
      Perform(RandomPut(), {});
      for (int event = 0; event < kEventsPerHistory; ++event) {
        if (dice().OneIn(3)) {
          Disturb();
        } else {
          Perform(PerhapsKeyless(RandomCommand()), RandomTrouble());
        }
      }
      Recover();
    } catch (const Violation& violation) {
      return story_ + "  VIOLATION: " + violation.what();
    }
    return {};
  }

 private:
  Dice& dice() { return world_.dice(); }

  // Two sessions, with perhaps a snapshot between them. The second meets a crash or a fault.
  std::string UseTheVolume() {
    Perform(SessionCommand(world_, static_cast<int>(dice().Between(1, 8))), {});
    if (dice().OneIn(4)) Perform(CreateSnapshotCommand(world_, "s"), {});
    Trouble trouble = RandomTrouble();
    if (!trouble.any()) trouble.ending = Ending::kPowerCut;
    const auto operations = static_cast<int>(dice().Between(1, 16));
    Perform(dice().OneIn(8) ? MountCommand(world_, "a") : SessionCommand(world_, operations),
            trouble);
    return {};
  }

  void Tell(std::string_view kind, std::string_view text) {
    ++tally_[std::string(kind)];
    story_ += fmt::format("  {}\n", text);
  }

  template <typename Predicate>
  std::optional<Disk> PickDisk(Predicate wanted) {
    std::vector<Disk> disks;
    std::copy_if(world_.disks.begin(), world_.disks.end(), std::back_inserter(disks), wanted);
    return disks.empty() ? std::nullopt : std::optional(dice().Pick(disks));
  }

  // A present disk that may come to harm.
  std::optional<Disk> PickVictim() {
    const bool any = temper_ != Temper::kCareful || world_.Budget() > 0;
    return PickDisk(
        [&](const Disk& disk) { return world_.IsPresent(disk) && (any || !world_.IsSound(disk)); });
  }

  bool AllSound() { return world_.Budget() == world_.least_m; }

  Command RandomPut() {
    const PutOptions options{
        .update = dice().OneIn(4), .degraded = dice().OneIn(2), .mirror = dice().OneIn(4)};
    const std::string name(1, dice().Pick(std::string("abc")));
    if (dice().OneIn(5)) return PutStreamCommand(name, RandomFile(world_), {.degraded = true});
    if (dice().OneIn(2)) return PutCommand(world_, {{name, RandomFile(world_)}}, name, options);
    Tree files;
    for (uint64_t count = dice().Between(1, 5); count > 0; --count) {
      files[fmt::format("t/{}/{}", dice().Below(2), dice().Below(3))] =
          dice().OneIn(8) ? Version::Of(name, EntryType::kSymlink) : RandomFile(world_);
    }
    if (dice().OneIn(8)) files["t/pipe"] = Version::Of("", EntryType::kFifo);
    if (dice().OneIn(4)) {
      files.begin()->second.inode = 1;
      files["t/linked"] = files.begin()->second;
    }
    // Enough long names for a table of several pages.
    for (int i = dice().OneIn(24) ? 40 : 0; i > 0; --i) {
      files[fmt::format("t/long/{:x<250}", i)] = Version::Of(dice().Bytes(10));
    }
    return PutCommand(world_, files, "t", options);
  }

  Command RandomChangeOfDisks() {
    const auto gone = PickDisk([](const Disk& disk) { return disk.Has(kGone); });
    const bool has_extra = static_cast<int>(world_.disks.size()) > world_.widest;
    if (!has_extra && !gone && dice().OneIn(2)) return AddDiskCommand(world_);
    if (has_extra && dice().OneIn(2))
      return RemoveDiskCommand(gone.value_or(dice().Pick(world_.disks)));
    if (gone) return ReplaceCommand(world_, *gone, dice().OneIn(2));
    // To replace a disk is to say that the missing ones are gone, which a flaky history denies.
    if (dice().OneIn(3) || temper_ == Temper::kFlaky) return AddDiskCommand(world_);
    return ReplaceLiveCommand(world_, dice().Pick(world_.disks));
  }

  Command PerhapsKeyless(const Command& command) {
    const bool needs_no_key = command.mend || command.changes_disks;
    return world_.treatment.cipher && needs_no_key && !dice().OneIn(3) ? Keyless(command) : command;
  }

  Command RandomCommand() {
    if (unfinished_ && dice().OneIn(2)) return *unfinished_;
    if (world_.model.settled() && !world_.past_budget && dice().OneIn(2)) {
      if (auto command = RandomTreeCommand(world_)) return std::move(*command);
    }
    const std::vector<std::string> names = world_.model.SureNames();
    const uint64_t choice = dice().Below(16);
    if (choice < 2 && !names.empty()) {
      const std::string& name = dice().Pick(names);
      return RemoveCommand(world_, dice().OneIn(3) ? name.substr(0, name.find('/')) : name);
    }
    if (choice == 2 || choice == 10) return CompactCommand();
    if (choice == 3) return ScrubCommand();
    if (choice == 4) return RebuildCommand();
    if (choice == 5 || (choice == 11 && !AllSound())) return HealCommand();
    if (choice == 12 && dice().OneIn(2))
      return SetCommand(dice().OneIn(3) ? "min-parity=m" : "min-parity=0");
    if (choice == 13 && !dice().phrase.empty()) {
      if (world_.treatment.cipher && dice().OneIn(3))
        return AddKeyCommand(fmt::to_string(dice().Below(4)));
      return SetCommand(dice().OneIn(2) ? "compression=off" : "compression=zstd");
    }
    if (choice == 6 && !unfinished_) {
      const uint64_t width = dice().Between(2, world_.disks.size());
      const auto m = static_cast<int>(dice().Between(1, std::min<uint64_t>(width - 1, 3)));
      // Lowering m must not use up the budget by itself.
      if (AllSound() || world_.least_m - m < world_.Budget()) {
        restriped_ = true;
        return RestripeCommand(static_cast<int>(width) - m, m);
      }
    }
    if (choice >= 7 && choice <= 9 && !unfinished_) return RandomChangeOfDisks();
    return RandomPut();
  }

  Trouble RandomTrouble() {
    Trouble trouble;
    if (dice().OneIn(2)) trouble.ending = static_cast<Ending>(dice().Between(1, 3));
    if (const auto victim = PickVictim();
        victim && dice().OneIn(temper_ == Temper::kFlaky ? 2 : 3)) {
      trouble.mishap = static_cast<Mishap>(dice().Between(1, 7));
      trouble.device = victim->device;
      if (temper_ == Temper::kFlaky) {
        if (trouble.mishap == Mishap::kMisdirectedWrites) trouble.mishap = Mishap::kErrors;
        trouble.everywhere = dice().OneIn(2);
      }
    }
    return trouble;
  }

  void Perform(const Command& command, const Trouble& trouble) {
    const bool must_succeed = AllSound() && !world_.past_budget && !trouble.any();
    Tell(command.text.substr(0, command.text.find(' ')), command.text);
    if (trouble.mishap != Mishap::kNone) {
      Tell(Name(trouble.mishap),
           fmt::format("  {} on {}", Name(trouble.mishap),
                       trouble.everywhere ? "every disk" : Machine::MountPoint(trouble.device)));
    }
    const Outcome outcome = ExecuteWithTrouble(world_, command, trouble);
    if (!world_.machine.late_calls.empty()) Tell("late call", "  a call is outstanding");
    Tell(Name(trouble.ending), fmt::format("  {}: {}", Name(trouble.ending), outcome.Describe()));
    if (must_succeed && !outcome.ok()) throw Violation("it fails with every disk sound");
    if (!outcome.losses.empty() && !world_.past_budget) throw Violation("it reports a loss");
    if (command.changes_disks) unfinished_ = outcome.ok() ? std::nullopt : std::optional(command);
    if (outcome.ok() && command.commits && !world_.model.settled() && !world_.past_budget) {
      world_.model.Settle(world_.Check());
    }
    Audit();
  }

  // The data must outlast the disks that the test allows, and those that the pool claims to.
  void Audit() {
    int losable = world_.Budget();
    const bool honest_disks = !PickDisk([](const Disk& disk) { return disk.Has(kRotten); });
    if (honest_disks && !world_.past_budget && dice().OneIn(4)) {
      losable = std::max(losable, world_.Status().tolerates);
    }
    world_.CheckWithout(dice().OneIn(4) ? 0 : losable);
  }

  void Disturb() {
    const auto away =
        PickDisk([&](const Disk& disk) { return !world_.IsPresent(disk) && !disk.Has(kGone); });
    const auto victim = PickVictim();
    const uint64_t choice = dice().Below(8);
    if (away && dice().OneIn(2)) {
      Return(*away);
    } else if (choice == 0 || !victim) {
      Tell("idle power cut", "power cut");
      world_.machine.CutPower();
    } else if (choice <= 3 || temper_ == Temper::kFlaky) {
      Tell("disk leaves", victim->path + " leaves");
      // An empty mount point that is named as a new disk would rightly be taken for one.
      const bool unmounted = choice != 1 && !unfinished_;
      world_.machine.Unplug(victim->device, unmounted ? Presence::kUnmounted : Presence::kDead);
      world_.Hurt(victim->device, 0);
    } else if (choice == 4 && !unfinished_) {
      Tell("disk dies", victim->path + " dies");
      Kill(world_, *victim);
    } else {
      Tell("rot", Rot(world_, *victim));
    }
    Audit();
  }

  void Return(const Disk& disk) {
    Tell("disk returns", disk.path + " returns");
    world_.machine.device(disk.device).presence = Presence::kMounted;
  }

  // A new disk whose labels rot before it has joined is refused until it is emptied.
  void RetryUnfinished() {
    if (!unfinished_) return;
    const Outcome outcome = Execute(world_, *unfinished_);
    if (outcome.ok()) unfinished_.reset();
    for (const Disk& disk : world_.disks) {
      const bool refused = outcome.Says(disk.path + " is not empty") ||
                           outcome.Says(disk.path + ": Input/output error. It holds no shards");
      if (!refused || !disk.Has(kRotten)) continue;
      Tell("recovery", "empty " + disk.path);
      world_.machine.Format(disk.device);
    }
  }

  // What an operator would do at last. Within the budget it must give a pool as good as new.
  void Recover() {
    world_.machine.LandLateCalls(true);
    for (const Disk& disk : world_.disks) {
      if (!world_.IsPresent(disk) && !disk.Has(kGone)) Return(disk);
    }
    if (temper_ == Temper::kFlaky) {
      for (Disk& disk : world_.disks) disk.harms = 0;
      world_.past_budget = false;
      world_.Check();
    }
    if (world_.past_budget) {
      Perform(ScrubCommand(), {});
      ++tally_["past the budget"];
      return;
    }
    const auto insist = [&](const Command& command) {
      Tell("recovery", command.text);
      Complete(world_, command);
    };
    // Draining a disk may have to wait until the dead ones are replaced.
    RetryUnfinished();
    while (const auto gone = PickDisk([](const Disk& disk) { return disk.Has(kGone); })) {
      insist(ReplaceCommand(world_, *gone, false));
    }
    if (unfinished_) insist(*unfinished_);
    insist(RebuildCommand());
    if (restriped_) insist(RestripeCommand(world_.k, world_.m));
    insist(ScrubCommand());
    world_.CheckTidy();
    world_.machine.CutPower();
    world_.CheckHealthy();
  }

  World world_;
  Focus focus_;
  Tally& tally_;
  Temper temper_;
  std::optional<Command> unfinished_;  // A change of disks, which is run again until it succeeds.
  bool restriped_ = false;
  std::string story_;
};

}  // namespace

std::string RunHistory(uint64_t seed, Tally& tally, Focus focus) {
  return History(seed, tally, focus).Run();
}

}  // namespace weft::simulator
