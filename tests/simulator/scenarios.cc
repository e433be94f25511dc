#include "tests/simulator/scenarios.h"

#include <fmt/format.h>

#include <map>

#include "io/calls.h"
#include "io/path.h"
#include "loose/loose_shards.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/released_worlds.h"
#include "tests/simulator/tree_commands.h"
#include "tests/simulator/trouble.h"

namespace weft::simulator {
namespace {

uint64_t StripeBytes(const World& world) { return kBlockBytes * static_cast<uint64_t>(world.k); }

Command PutTree(World& world, const PutOptions& options = {}) {
  const Tree files = {{"t/large", FileOf(world, 3 * StripeBytes(world))},
                      {"t/link", Version::Of("large", EntryType::kSymlink)},
                      {"t/small", FileOf(world, 100)}};
  return PutCommand(world, files, "t", options);
}

void Expect(bool condition, const std::string& otherwise) {
  if (!condition) throw Violation(otherwise);
}

// A second crash comes in the next command, and then the operator sees the work through.
void SurvivesAnotherCrash(World& world, const Command& command) {
  world.CheckWithout(world.Budget());
  const Command next = !command.bind && world.dice().OneIn(2)
                           ? command
                           : PutStreamCommand("next", FileOf(world, 10), {.degraded = true});
  const Outcome outcome = ExecuteWithTrouble(world, next, {.ending = Ending::kPowerCut});
  try {
    world.CheckWithout(world.Budget());
  } catch (const Violation& violation) {
    throw Violation(
        fmt::format("then {}, cut {}: {}", next.text, outcome.Describe(), violation.what()));
  }
}

Scenario OnPool(World world, Command command) {
  const auto after_success = [](World& now) {
    now.CheckWithout(now.Budget());
    if (now.Budget() == now.m) now.CheckHealthy();
  };
  const auto after_crash = [=](World& now) {
    World rerun = now;
    SurvivesAnotherCrash(now, command);
    if (command.bind || command.text.starts_with("rm")) return;  // These cannot be run again.
    Complete(rerun, command);
    rerun.machine.CutPower(Survival::kNothing);
    after_success(rerun);
  };
  return {std::move(world), std::move(command), after_crash, after_success};
}

Command Assembling(const World& world) {
  return {.text = "assemble", .work = [paths = world.Paths()](Context& context, Outcome&) {
            pool::Assemble(context, kPoolFile, paths);
          }};
}

// Either init runs again, or it finds a pool that `assemble` can use.
Scenario Init(World world) {
  const Command init = InitCommand(world, kBlockBytes);
  const auto after_crash = [=](World& now) {
    if (!now.machine.At(kPoolFile) && !Execute(now, init).ok()) Complete(now, Assembling(now));
    Complete(now, PutStreamCommand("a", FileOf(now, 10)));
    now.machine.CutPower();
    // A killed init never promised its pool file.
    if (!now.machine.At(kPoolFile)) Complete(now, Assembling(now));
    now.CheckWithout(now.m);
  };
  return {std::move(world), init, after_crash, [](World& now) { now.CheckHealthy(); }};
}

// Commands whose output lies outside the pool. `wanted` gives files by path; one that `was` there
// before is whole in one version or the other at any time.
Scenario Delivering(World world, const Work& work, const Tree& wanted, const Tree& was) {
  for (const auto& [path, file] : was)
    world.machine.Install(path, io::FileType::kFile, *file.bytes);
  const auto holds = [](World& now, const std::string& path, const Version& file) {
    return now.machine.At(path) && now.machine.At(path)->content() == *file.bytes;
  };
  const auto after_crash = [=](World& now) {
    for (const auto& [path, file] : was) {
      Expect(holds(now, path, file) || holds(now, path, wanted.at(path)), path + " is spoilt");
    }
  };
  const auto after_success = [=](World& now) {
    for (const auto& [path, file] : wanted)
      Expect(holds(now, path, file), path + " is not durable");
  };
  return {std::move(world), {.text = "deliver", .work = work}, after_crash, after_success};
}

Scenario Get(World world, const std::string& name) {
  const Tree stored = world.Check();
  Tree wanted;
  for (const auto& [path, file] : world.model.Removal(name)) {
    if (stored.contains(path) && stored.at(path).type != EntryType::kDirectory)
      wanted["/out/" + path] = stored.at(path);
  }
  const Tree was = {{wanted.begin()->first, Version::Of("old")}};
  const auto get = [=](Context& context, Outcome& outcome) {
    outcome.Take(transfer::Get(context, kPoolFile, name, "/out/" + name, {.force = true}));
  };
  return Delivering(std::move(world), get, wanted, was);
}

Scenario Loose(World world, const std::string& name) {
  const Version file = FileOf(world, 10'000);
  world.machine.Install("/out/file", io::FileType::kFile, *file.bytes);
  const Work split = [k = world.k, m = world.m](Context& context, Outcome&) {
    loose::Split(context, "/out/file", k, m, {"/out/shards"});
  };
  World done = world;  // Its dice give the same shard files.
  RunProgram(done.machine, split);
  Tree shards;
  std::vector<std::string> paths;
  for (const auto& [shard, node] : done.machine.Below("/out/shards")) {
    shards[paths.emplace_back("/out/shards/" + shard)] = Version::Of(node->content());
  }
  if (name == "split") return Delivering(std::move(world), split, shards, {});
  if (name == "join") {
    const auto join = [=](Context& context, Outcome& outcome) {
      outcome.Take(loose::Join(context, paths, "/out/file", {.force = true}));
    };
    return Delivering(std::move(done), join, {{"/out/file", file}},
                      {{"/out/file", Version::Of("old")}});
  }
  const auto mend = [=](Context& context, Outcome& outcome) {
    outcome.Take(loose::Mend(context, paths));
  };
  const Version cut = Version::Of(shards[paths[0]].bytes->substr(0, 5000));
  return Delivering(std::move(done), mend, shards, {{paths[0], cut}});
}

// The snapshot "s" is all that has the tree "t".
World& WithSnapshotOnly(World& world) {
  Complete(world, CreateSnapshotCommand(world, "s"));
  Complete(world, RemoveCommand(world, "t"));
  world.machine.CutPower(Survival::kEverything);
  return world;
}

// The first write to a pool of an earlier format: healthy, with a dead disk, or with one that
// returns later.
Scenario Convert(World world, const std::string& name) {
  const Disk odd = world.disks[1];
  if (name.ends_with("degraded")) Kill(world, odd);
  if (name.ends_with("away")) world.machine.Unplug(odd.device, Presence::kUnmounted);
  Command command = PutStreamCommand("tree/new", FileOf(world, 100), {.degraded = true});
  Scenario scenario = OnPool(std::move(world), std::move(command));
  if (!name.ends_with("away")) return scenario;
  for (Expectation* expectation : {&scenario.after_crash, &scenario.after_success}) {
    *expectation = [first = *expectation, odd](World& now) {
      first(now);
      now.machine.device(odd.device).presence = Presence::kMounted;
      now.Check();
      Complete(now, RebuildCommand());
      now.CheckHealthy();
    };
  }
  return scenario;
}

// After the crash, the disk with the newest root is away for the next commit, and then returns.
Scenario PutAndLoseTheNewestRoot(World world) {
  Command command = PutStreamCommand("a", FileOf(world, 10));
  Scenario scenario = OnPool(std::move(world), std::move(command));
  scenario.after_crash = [](World& now) {
    std::pair<std::string, DeviceIndex> newest;
    for (const auto& [path, node] : FilesOnDisks(now, "/root-")) {
      if (path.ends_with(io::kPartialSuffix)) continue;
      newest = std::max(newest, {std::string(io::LastPart(path)), node->identity.device});
    }
    now.machine.Unplug(newest.second, Presence::kUnmounted);
    Complete(now, PutStreamCommand("next", FileOf(now, 10), {.degraded = true}));
    now.machine.device(newest.second).presence = Presence::kMounted;
    now.Check();
  };
  return scenario;
}

// Whenever it is cut, the absent disk may be back for what follows. Once it has succeeded, m more
// disks may go.
Scenario Heal(World world) {
  const Disk odd = world.disks[0];
  world.machine.Unplug(odd.device, Presence::kUnmounted);
  const auto is_healed = [](World& now) {
    Expect(now.Status().tolerates == now.m, "it is not fully protected");
    now.CheckWithout(now.m);
  };
  const auto returns = [odd](World& now) {
    now.machine.device(odd.device).presence = Presence::kMounted;
    now.CheckWithout(now.Budget());
    Complete(now, now.dice().OneIn(2) ? HealCommand() : RebuildCommand());
    now.CheckTidy();
    now.CheckHealthy();
  };
  const auto after_crash = [=](World& now) {
    SurvivesAnotherCrash(now, HealCommand());
    if (now.dice().OneIn(2)) return returns(now);
    Complete(now, HealCommand());
    now.machine.CutPower(Survival::kNothing);
    is_healed(now);
  };
  return {std::move(world), HealCommand(), after_crash, [=](World& now) {
            is_healed(now);
            returns(now);
          }};
}

using Preparation = std::function<Command(World&)>;

// Those whose names end in "extra" get one more disk than k+m.
const std::map<std::string, Preparation>& PoolScenarios() {
  static const std::map<std::string, Preparation> scenarios = {
      {"put", [](World& world) { return PutTree(world); }},
      {"put_update", [](World& world) { return PutTree(world, {.update = true}); }},
      {"put_mirror_with_links",
       [](World& world) {
         Version file = FileOf(world, 100);
         file.inode = 1;
         return PutCommand(world, {{"t/one", file}, {"t/small", file}}, "t", {.mirror = true});
       }},
      {"put_stream", [](World& world) { return PutStreamCommand("a", FileOf(world, 9000)); }},
      {"put_degraded",
       [](World& world) {
         Kill(world, world.disks[0]);
         return PutTree(world, {.degraded = true});
       }},
      {"set", [](World&) { return SetCommand("min-parity=0"); }},
      {"restripe_to_compress",
       [](World& world) {
         Complete(world, SetCommand("compression=zstd:1"));
         return RestripeCommand(world.k, world.m);
       }},
      {"rm", [](World& world) { return RemoveCommand(world, "t"); }},
      {"rm_in_steps",
       [](World& world) {
         world.machine.limits = TinyLimits();
         return RemoveCommand(world, "t");
       }},
      {"mv", [](World& world) { return MoveCommand(world, "t", "u/moved"); }},
      {"mount", [](World& world) { return MountCommand(world, "a"); }},
      {"log", [](World& world) { return LoggingCommand(world, "a"); }},
      {"session", [](World& world) { return SessionCommand(world, 12); }},
      {"snapshot_create", [](World& world) { return CreateSnapshotCommand(world, "s"); }},
      {"snapshot_delete",
       [](World& world) { return DeleteSnapshotCommand(WithSnapshotOnly(world), "s"); }},
      {"snapshot_restore",
       [](World& world) { return RestoreCommand(WithSnapshotOnly(world), "s", ""); }},
      {"snapshot_restripe_k",
       [](World& world) {
         WithSnapshotOnly(world);
         return RestripeCommand(world.k - 1, world.m + 1);
       }},
      {"compact", [](World&) { return CompactCommand(); }},
      {"compact_under_a_snapshot_and_a_clone",
       [](World& world) {
         Complete(world, CreateSnapshotCommand(world, "s"));
         Complete(world, CloneCommand(world, "", "u", "v"));
         Complete(world, RemoveCommand(world, "t"));
         return CompactCommand();
       }},
      {"cp_in_steps",
       [](World& world) {
         world.machine.limits = TinyLimits();
         return CloneCommand(world, "", "t", "copy");
       }},
      {"cp_from_a_snapshot",
       [](World& world) { return CloneCommand(WithSnapshotOnly(world), "s", "t", "copy"); }},
      {"scrub",
       [](World& world) {
         world.Hurt(world.disks[0].device, kRotten);
         for (const auto& [path, node] : FilesOnDisks(world, world.disks[0].path + "/")) {
           node->Corrupt("x" + node->content().substr(1), false);
         }
         return ScrubCommand();
       }},
      {"rebuild_stale",
       [](World& world) {
         world.machine.Unplug(world.disks[1].device, Presence::kUnmounted);
         Complete(world, PutTree(world, {.degraded = true}));
         world.machine.device(world.disks[1].device).presence = Presence::kMounted;
         return RebuildCommand();
       }},
      {"replace_dead",
       [](World& world) {
         Kill(world, world.disks[1]);
         return ReplaceCommand(world, world.disks[1], false);
       }},
      {"replace_in_place",
       [](World& world) { return ReplaceCommand(world, world.disks[1], true); }},
      {"replace_live", [](World& world) { return ReplaceLiveCommand(world, world.disks[1]); }},
      {"add_disk", [](World& world) { return AddDiskCommand(world); }},
      {"remove_live_extra", [](World& world) { return RemoveDiskCommand(world.disks[0]); }},
      {"remove_dead_extra",
       [](World& world) {
         Kill(world, world.disks[0]);
         return RemoveDiskCommand(world.disks[0]);
       }},
      {"restripe_k", [](World& world) { return RestripeCommand(world.k - 1, world.m + 1); }},
      {"restripe_raise_m_to_extra",
       [](World& world) { return RestripeCommand(world.k, world.m + 1); }},
      {"restripe_lower_m",
       [](World& world) { return RestripeCommand(world.k, std::max(world.m - 1, 1)); }},
      {"restripe_to_even_out",
       [](World& world) {
         Complete(world, AddDiskCommand(world));
         return RestripeCommand(world.k, world.m);
       }},
  };
  return scenarios;
}

}  // namespace

World StockedWorld(uint64_t seed, size_t disks, int k, int m, const Treatment& treatment) {
  World world(seed, disks, k, m);
  world.Treat(treatment);
  Complete(world, InitCommand(world, 2 * StripeBytes(world)));
  Complete(world, PutTree(world));
  const Tree files = {{"u/dead", FileOf(world, 5000)}, {"u/live", FileOf(world, 5000)}};
  Complete(world, PutCommand(world, files, "u"));
  Complete(world, RemoveCommand(world, "u/dead"));
  Complete(world, PutStreamCommand("a", FileOf(world, 1)));
  world.machine.CutPower(Survival::kEverything);
  return world;
}

World WithOpenLog(World world) {
  std::optional<World> image;
  Complete(world, LoggingCommand(world, "a", [&](World& now) { image.emplace(now); }));
  image.value().machine.CutPower(Survival::kEverything);
  return std::move(image).value();
}

std::vector<std::string> ScenarioNames() {
  std::vector<std::string> names = {"init",
                                    "assemble",
                                    "get_file",
                                    "get_tree",
                                    "split",
                                    "join",
                                    "mend",
                                    "convert",
                                    "convert_degraded",
                                    "convert_away",
                                    "convert2",
                                    "convert2_degraded",
                                    "convert2_away",
                                    "put_and_lose_a_root",
                                    "replay",
                                    "replay_degraded",
                                    "heal_extra",
                                    "sealed_init",
                                    "sealed_put",
                                    "sealed_log",
                                    "sealed_replay",
                                    "sealed_key_add",
                                    "sealed_compact_under_a_snapshot_and_a_clone",
                                    "keyless_replace_dead",
                                    "keyless_remove_live_extra"};
  for (const auto& entry : PoolScenarios()) names.push_back(entry.first);
  return names;
}

// A pool is compressed and encrypted if the name starts with "sealed_" or "keyless_". In the second
// case it has an open log, and the command has no key.
Scenario MakeScenario(const std::string& full_name, uint64_t seed, int k, int m) {
  const bool is_keyless = full_name.starts_with("keyless_");
  const bool is_sealed = is_keyless || full_name.starts_with("sealed_");
  const std::string name = full_name.substr(is_sealed ? full_name.find('_') + 1 : 0);
  const Treatment treatment = is_sealed ? Treatment{3, Cipher::kAes256Gcm} : Treatment{};
  const size_t disks = static_cast<size_t>(k + m) + (name.ends_with("extra") ? 1 : 0);
  if (name.starts_with("convert2")) return Convert(Format2World(seed), name);
  if (name.starts_with("convert")) return Convert(Format1World(seed), name);
  if (name == "init") {
    World blank(seed, disks, k, m);
    blank.Treat(treatment);
    return Init(std::move(blank));
  }
  if (name == "split" || name == "join" || name == "mend") return Loose({seed, 0, k, m}, name);
  World world = StockedWorld(seed, disks, k, m, treatment);
  if (is_keyless) {
    World crashed = WithOpenLog(std::move(world));
    Command command = Keyless(PoolScenarios().at(name)(crashed));
    return OnPool(std::move(crashed), std::move(command));
  }
  if (name == "key_add") return OnPool(std::move(world), AddKeyCommand("another"));
  if (name.starts_with("replay")) {
    World crashed = WithOpenLog(std::move(world));
    if (name == "replay_degraded") Kill(crashed, crashed.disks[0]);
    Command command = PutStreamCommand("b", FileOf(crashed, 10), {.degraded = true});
    return OnPool(std::move(crashed), std::move(command));
  }
  if (name == "heal_extra") return Heal(std::move(world));
  if (name.starts_with("get")) return Get(std::move(world), name == "get_file" ? "a" : "t");
  if (name == "put_and_lose_a_root") return PutAndLoseTheNewestRoot(std::move(world));
  if (name == "assemble") {
    world.machine.Erase(kPoolFile);
    Scenario scenario = OnPool(world, Assembling(world));
    scenario.after_crash = [command = scenario.command](World& now) {
      Complete(now, command);
      now.Check();
    };
    return scenario;
  }
  Command command = PoolScenarios().at(name)(world);
  return OnPool(std::move(world), std::move(command));
}

size_t CrashAtEveryStep(Scenario scenario) {
  World& world = scenario.world;
  std::vector<CrashImage> images;
  const Outcome outcome = Execute(world, scenario.command, [&](const Step& step) {
    if (step.changes()) images.push_back(TakeImage(world, step));
    return Verdict{};
  });
  Expect(outcome.ok(), "it fails: " + outcome.Describe());
  const auto crash = [&](const CrashImage& image, const Expectation& expectation, int way) {
    World crashed = image.world;
    crashed.dice() = Dice(world.dice().Next());
    if (way == 0) crashed.machine.CutPower(Survival::kNothing);
    if (way == 1) crashed.machine.CutPower(Survival::kAnything);
    try {
      expectation(crashed);
    } catch (const Violation& violation) {
      throw Violation(
          fmt::format("{} {}: {}", way == 2 ? "kill" : "power cut", image.step, violation.what()));
    }
  };
  for (int way = 0; way < 2; ++way) crash({world, "after success"}, scenario.after_success, way);
  for (const CrashImage& image : images) {
    for (int way = 0; way < 3; ++way) crash(image, scenario.after_crash, way);
  }
  return images.size();
}

}  // namespace weft::simulator
