// Plays operations on a mount, with syncs and pauses between them.
#include <fmt/format.h>

#include "tests/simulator/script.h"
#include "tests/simulator/tree_commands.h"

namespace weft::simulator {
namespace {

enum class Then : uint8_t { kGoOn, kSync, kGoOnDuringSync, kPause, kIdle };

constexpr size_t kFewWrites = 3;

using Steps = std::vector<std::pair<Operation, Then>>;

void Play(World& world, Context& context, const Steps& steps, const std::vector<Tree>& instants,
          const std::function<void(World&)>& at_end = {}) {
  Users users(context);
  size_t done = 0;
  const auto go_on = [&] {
    if (done == steps.size() || steps[done].first.is_command || !world.dice().OneIn(6)) return;
    steps[done].first.run(users);
    ++done;
  };
  while (done < steps.size()) {
    const auto& [operation, then] = steps[done];
    operation.run(users);
    const size_t reached = ++done;
    if (then == Then::kSync) users.mount.Sync();
    if (then == Then::kGoOnDuringSync) users.mount.During([&] { users.mount.Sync(); }, go_on);
    if (then == Then::kPause)
      users.mount.LetPass(std::chrono::milliseconds(world.dice().Below(99)));
    // With no sync, time alone commits it. The mount then tidies, and lets the turn go.
    if (then == Then::kIdle) {
      users.mount.During([&] { users.mount.LetPass(std::chrono::seconds(4)); }, go_on);
      users.mount->ThrowIfAnyCommitFailed();
    }
    if (operation.is_command) users.mount->ThrowIfAnyCommitFailed();
    if ((then != Then::kGoOn && then != Then::kPause) || operation.is_command) {
      world.model.Reach(instants, reached);
    }
  }
  for (const Kept& kept : users.kept) users.Check(kept.handle, *kept.bytes);
  if (at_end) at_end(world);
  users.mount.Unmount();
}

}  // namespace

Command SessionCommand(World& world, int operations) {
  constexpr std::array kThens = {Then::kSync, Then::kGoOnDuringSync, Then::kGoOnDuringSync,
                                 Then::kSync, Then::kSync,           Then::kPause,
                                 Then::kIdle};
  constexpr std::array kNames = {"", "; fsync", "; fsync beside the next", "; pause", "; idle"};
  Command command{.text = "mount"};
  Steps steps;
  const uint64_t rarity = world.dice().OneIn(2) ? 1 : 3;  // Many syncs in a row open the log.
  for (Operation& operation : RandomOperations(world, operations, command.instants)) {
    const Then then = world.dice().OneIn(rarity) ? world.dice().Pick(kThens) : Then::kGoOn;
    const std::string& text = steps.emplace_back(std::move(operation), then).first.text;
    command.text += fmt::format(" \n    {}{}", text, kNames.at(static_cast<size_t>(then)));
  }
  for (const Tree& instant : command.instants) {
    for (const auto& [name, version] : instant) command.changes.try_emplace(name);
  }
  for (Tree& instant : command.instants) {
    instant.insert(command.changes.begin(), command.changes.end());
  }
  command.changes = command.instants.back();
  command.bind = [steps, instants = command.instants](World& now) -> Work {
    return [&now, steps, instants](Context& context, Outcome&) {
      Play(now, context, steps, instants);
    };
  };
  return command;
}

namespace {

// Each write covers half of the one before, so the mount has something to tidy.
Command SyncedWrites(World& world, const std::string& name, size_t writes,
                     const std::function<void(World&)>& at_end) {
  const std::string temporary = name + ".new";
  const Tree now = world.Check();
  Version old = now.contains(name) ? now.at(name) : Version{};
  old.inode = 0;
  std::vector<Tree> instants = {{{name, old}, {temporary, {}}},
                                {{name, old}, {temporary, Version::Of("")}}};
  Steps steps = {
      {{.run = [=](Users& users) { users.mount->Create(kRootNode, temporary, {}); }}, {}}};
  std::string bytes;
  for (size_t i = 0; i < writes; ++i) {
    const std::string data = world.dice().Bytes(2 * kBlockBytes);
    bytes.resize(i * kBlockBytes);
    bytes += data;
    instants.push_back({{name, old}, {temporary, Version::Of(bytes)}});
    const auto write = [=](Users& users) {
      users.WithFile(temporary, [&](const live::Handle& file) {
        users.mount->Write(file, i * kBlockBytes, base::AsBytes(data));
      });
    };
    steps.push_back(
        {{.run = write}, i == 0 && writes == kFewWrites ? Then::kGoOnDuringSync : Then::kSync});
  }
  instants.push_back({{name, Version::Of(bytes)}, {temporary, {}}});
  const auto rename = [=](Users& users) {
    users.mount->Rename(kRootNode, temporary, kRootNode, name, RenameMode::kReplace);
  };
  steps.push_back({{.run = rename}, writes > kFewWrites ? Then::kSync : Then::kIdle});
  const auto bind = [=](World& live) -> Work {
    return [=, &live](Context& context, Outcome&) { Play(live, context, steps, instants, at_end); };
  };
  return {.text = "mount, replacing " + name,
          .changes = instants.back(),
          .commits = true,
          .instants = instants,
          .bind = bind};
}

}  // namespace

Command MountCommand(World& world, const std::string& name) {
  return SyncedWrites(world, name, kFewWrites, {});
}

Command LoggingCommand(World& world, const std::string& name,
                       const std::function<void(World&)>& at_end) {
  return SyncedWrites(world, name, 2 * kFewWrites + 1, at_end);
}

}  // namespace weft::simulator
