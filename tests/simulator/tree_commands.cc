#include "tests/simulator/tree_commands.h"

#include <fmt/format.h>

#include "io/path.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

constexpr size_t kMostSnapshots = 3;

std::string SnapshotPath(const std::string& name) { return ".snapshots/" + name; }

Tree PresentPart(Tree tree) {
  std::erase_if(tree, [](const auto& entry) { return entry.first.starts_with(".snapshots/"); });
  return tree;
}

// Run again after it has taken effect, it says `done`; any commit then makes that effect durable.
Command Atomic(std::string text, const Tree& now, Tree changes, const Work& work,
               const std::string& done) {
  Tree before;
  for (const auto& [name, version] : changes) {
    before[name] = now.contains(name) ? now.at(name) : Version{};
  }
  return {.text = std::move(text),
          .work = OrElse(work, done, RebuildCommand().work),
          .changes = changes,
          .commits = true,
          .instants = {std::move(before), changes}};
}

}  // namespace

Command MoveCommand(World& world, const std::string& from, const std::string& to) {
  const Tree now = world.Check();
  Tree changes = Moved(now, from, to);
  changes.merge(world.model.Removal(from));
  return Atomic(
      fmt::format("mv {} {}", from, to), now, changes,
      [=](Context& context, Outcome&) { transfer::Move(context, kPoolFile, from, to, false); },
      "no such name");
}

Command CloneCommand(World& world, const std::string& snapshot, const std::string& from,
                     const std::string& to) {
  const Tree now = world.Check();
  const std::string source = snapshot.empty() ? from : io::Join(SnapshotPath(snapshot), from);
  return Atomic(
      fmt::format("cp {} {}", source, to), now, Moved(now, source, to),
      [=](Context& context, Outcome&) {
        transfer::Clone(context, kPoolFile, from, to, {snapshot, false});
      },
      to + (now.at(source).type == EntryType::kDirectory && Moved(now, source, to).size() > 1
                ? " is a directory"
                : " exists"));
}

Command CreateSnapshotCommand(World& world, const std::string& name) {
  const Tree now = world.Check();
  Tree changes = Moved(PresentPart(now), "", SnapshotPath(name));
  changes[SnapshotPath(name)] = Version::Of("", EntryType::kDirectory);
  return Atomic(
      "snapshot create " + name, now, changes,
      [=](Context& context, Outcome&) { volume::CreateSnapshot(context, kPoolFile, {name}); },
      "exists; give another name");
}

Command DeleteSnapshotCommand(World& world, const std::string& name) {
  return Atomic(
      "snapshot delete " + name, world.Check(), world.model.Removal(SnapshotPath(name)),
      [=](Context& context, Outcome&) { volume::DeleteSnapshots(context, kPoolFile, {name}); },
      "no such snapshot");
}

Command RestoreCommand(World& world, const std::string& snapshot, const std::string& name) {
  const Tree now = world.Check();
  Tree changes = Moved(now, io::Join(SnapshotPath(snapshot), name), name);
  changes.erase("");
  for (const auto& [present, version] : PresentPart(now)) {
    if (name.empty() || io::IsWithin(present, name)) changes.try_emplace(present);
  }
  return {.text = fmt::format("snapshot restore {} {}", snapshot, name),
          .work = [=](Context& context,
                      Outcome&) { volume::RestoreSnapshot(context, kPoolFile, snapshot, name); },
          .changes = changes,
          .commits = true};
}

std::optional<Command> RandomTreeCommand(World& world) {
  Dice& dice = world.dice();
  const uint64_t choice = dice.Below(10);
  if (choice == 0 && !world.Check().contains("a.new"))
    return dice.OneIn(2) ? MountCommand(world, "a") : LoggingCommand(world, "a");
  if (choice < 3) return SessionCommand(world, static_cast<int>(dice.Between(1, 24)));
  const Tree now = world.Check();
  const std::string snapshot = fmt::format("s{}", dice.Below(kMostSnapshots));
  const std::string to = fmt::format("m{}", dice.Below(4));
  if (choice == 3 || choice == 8) {
    const Tree present = PresentPart(now);
    if (present.empty() || now.contains(to)) return std::nullopt;
    if (choice == 8) return CloneCommand(world, "", dice.Pick(present).first, to);
    return MoveCommand(world, dice.Pick(present).first, to);
  }
  if (!now.contains(SnapshotPath(snapshot))) return CreateSnapshotCommand(world, snapshot);
  if (choice == 4) return DeleteSnapshotCommand(world, snapshot);
  const Tree then = Moved(now, SnapshotPath(snapshot), "");
  const std::string name = dice.Pick(then).first;
  if (choice == 9 && !name.empty() && !now.contains(to))
    return CloneCommand(world, snapshot, name, to);
  return RestoreCommand(world, snapshot, name.substr(0, name.find('/')));
}

}  // namespace weft::simulator
