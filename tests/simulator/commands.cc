#include "tests/simulator/commands.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "io/path.h"
#include "pool/commit/key_slots.h"
#include "pool/commit/settings.h"

namespace weft::simulator {
namespace {

// Work that gives a report.
template <typename Function>
Work Reporting(Function function) {
  return [function](Context& context, Outcome& outcome) { outcome.Take(function(context)); };
}

// Gives the tree with its directories, and with the details that it has on the machine.
Tree InstallSource(World& world, const std::string& directory, const Tree& files) {
  std::map<uint64_t, NodeRef> linked;
  for (const auto& [path, file] : files) {
    const std::string full = io::Join(directory, path);
    const io::FileType type = file.type == EntryType::kSymlink ? io::FileType::kSymlink
                              : file.type == EntryType::kFifo  ? io::FileType::kOther
                                                               : io::FileType::kFile;
    const auto [first, is_new] =
        linked.try_emplace(file.inode, world.machine.Install(full, type, *file.bytes));
    if (file.inode == 0 || is_new) continue;
    const NodeRef parent = world.machine.At(io::Parent(full));
    parent->Relink("", std::string(io::LastPart(full)), first->second);
    parent->Sync(parent->version());
    ++first->second->links;
  }
  Dice& dice = world.dice();
  for (const auto& [path, node] : world.machine.Below(directory)) {
    node->attributes.mode = static_cast<uint32_t>(dice.Below(0100)) | 0700;
    node->attributes.uid = static_cast<uint32_t>(dice.Below(3));
    node->attributes.gid = static_cast<uint32_t>(dice.Below(3));
    const bool has_mode = node->type != io::FileType::kSymlink;
    if (!has_mode) node->attributes.mode = 0777;
    if (has_mode && dice.OneIn(4))
      node->extended[fmt::format("user.{}", dice.Below(2))] = dice.Bytes(9);
  }
  return LocalTree(world.machine, directory);
}

std::string Flags(const PutOptions& options) {
  return std::string(options.update ? " --update" : "") + (options.degraded ? " --degraded" : "") +
         (options.mirror ? " --delete" : "");
}

Command Replacing(const Disk& old_disk, const Disk& new_disk) {
  return {.text = fmt::format("rebuild --replace {} {}", old_disk.path, new_disk.path),
          .work = Reporting([=](Context& context) {
            return pool::Rebuild(context, kPoolFile, {{old_disk.path, new_disk.path}});
          }),
          .changes_disks = true};
}

std::function<void(World&)> Joining(const Disk& disk) {
  return [=](World& world) {
    if (world.DiskOn(disk.device) == nullptr) world.disks.push_back(disk);
  };
}

std::function<void(World&)> Leaving(const Disk& disk) {
  return [=](World& world) {
    std::erase_if(world.disks, [&](const Disk& other) { return other.device == disk.device; });
    world.machine.Unplug(disk.device, Presence::kUnmounted);
  };
}

// These kinds of harm are undone, on every disk that is here.
std::function<void(World&)> Mending(unsigned harms) {
  return [=](World& world) {
    for (Disk& disk : world.disks) {
      if (world.IsPresent(disk) && !disk.Has(kGone | kUnfinished)) disk.harms &= ~harms;
    }
  };
}

}  // namespace

Work OrElse(const Work& work, const std::string& message, const Work& instead) {
  return [=](Context& context, Outcome& outcome) {
    try {
      work(context, outcome);
    } catch (const Error& error) {
      if (std::string_view(error.what()).find(message) == std::string_view::npos) throw;
      if (instead) instead(context, outcome);
    }
  };
}

Command Keyless(Command command) {
  command.text += " (with no key)";
  command.work = [work = command.work](Context& usual, Outcome& outcome) {
    Control control = usual.control();
    control.key = Key();
    Context context(usual.files(), control, usual.limits());
    work(context, outcome);
  };
  return command;
}

Command InitCommand(World& world, uint64_t segment_bytes) {
  const CreateOptions options{world.k,
                              world.m,
                              kBlockBytes,
                              segment_bytes,
                              false,
                              {.compression_level = world.treatment.compression_level},
                              world.treatment.cipher.has_value(),
                              world.treatment.cipher};
  return {.text = fmt::format("init -k {} -m {} ({} disks, segments of {})", world.k, world.m,
                              world.disks.size(), segment_bytes),
          .work = [options, paths = world.Paths()](Context& context, Outcome&) {
            pool::Create(context, kPoolFile, paths, options);
          }};
}

Command PutCommand(World& world, const Tree& files, const std::string& name,
                   const PutOptions& options) {
  const std::string directory = "/source";
  world.machine.Erase(directory);
  Tree changes = InstallSource(world, directory, files);
  if (options.mirror) changes.merge(world.model.Removal(name));
  return {.text = fmt::format("put{} {} ({} files)", Flags(options), name, files.size()),
          .work = Reporting([=](Context& context) {
            return transfer::Put(context, kPoolFile, io::Join(directory, name), name, options);
          }),
          .changes = changes,
          .commits = !options.update};
}

Command PutStreamCommand(const std::string& name, const Version& file, const PutOptions& options) {
  const auto put = [=](Context& context) {
    std::string_view rest = *file.bytes;
    const auto source = [&](std::span<uint8_t> buffer) {
      const size_t bytes =
          rest.copy(reinterpret_cast<char*>(buffer.data()), std::min<size_t>(buffer.size(), 5000));
      rest.remove_prefix(bytes);
      return bytes;
    };
    return transfer::PutStream(context, kPoolFile, source, name, options);
  };
  return {.text = fmt::format("put{} - {} ({} bytes)", Flags(options), name, file.bytes->size()),
          .work = Reporting(put),
          .changes = {{name, file}},
          .commits = true};
}

Command RemoveCommand(World& world, const std::string& name) {
  return {.text = "rm -r " + name,
          .work = Reporting(
              [=](Context& context) { return transfer::Remove(context, kPoolFile, {name}, true); }),
          .changes = world.model.Removal(name),
          .commits = true};
}

Command ScrubCommand() {
  return {.text = "scrub",
          .work = Reporting(
              [](Context& context) { return pool::Scrub(context, kPoolFile, {.restart = true}); }),
          .mend = Mending(kBehind | kRotten)};
}

Command RebuildCommand() {
  return {.text = "rebuild",
          .work = Reporting([](Context& context) { return pool::Rebuild(context, kPoolFile, {}); }),
          .mend = Mending(kBehind)};
}

Command HealCommand() {
  return {.text = "heal",
          .work = Reporting([](Context& context) { return pool::Heal(context, kPoolFile); }),
          .mend = Mending(kBehind)};
}

Command SetCommand(const std::string& assignment) {
  return {.text = "set " + assignment,
          .work = [=](Context& context, Outcome&) { pool::Set(context, kPoolFile, {assignment}); }};
}

Command ReplaceCommand(World& world, const Disk& old_disk, bool same_path) {
  Disk new_disk = same_path ? old_disk : world.NewDisk();
  new_disk.harms = kUnfinished;
  world.Hurt(old_disk.device, kGone);
  if (same_path) world.machine.Format(old_disk.device);
  Command command = Replacing(old_disk, new_disk);
  command.begin = [=](World& now) {
    Disk* disk = now.DiskOn(old_disk.device);
    if (disk != nullptr && disk->Has(kGone)) *disk = new_disk;
  };
  command.finish = [=](World& now) {
    unsigned& harms = now.DiskOn(new_disk.device)->harms;
    harms = (harms & ~unsigned{kUnfinished}) | kBehind;
  };
  command.mend = Mending(kBehind);
  return command;
}

Command AddDiskCommand(World& world) {
  const Disk disk = world.NewDisk();
  const Work add =
      Reporting([=](Context& context) { return pool::AddDisks(context, kPoolFile, {disk.path}); });
  return {.text = "add-disk " + disk.path,
          .work = OrElse(add, "is a disk of this pool already", {}),
          .begin = Joining(disk),
          .changes_disks = true};
}

Command RemoveDiskCommand(const Disk& disk) {
  const Work remove =
      Reporting([=](Context& context) { return pool::RemoveDisk(context, kPoolFile, disk.path); });
  return {.text = "remove-disk " + disk.path,
          .work = OrElse(remove, "is not a disk of this pool", RebuildCommand().work),
          .finish = Leaving(disk),
          .changes_disks = true};
}

// To the model, one disk is added and another is removed.
Command ReplaceLiveCommand(World& world, const Disk& old_disk) {
  const Disk new_disk = world.NewDisk();
  Command command = Replacing(old_disk, new_disk);
  command.work = OrElse(command.work, "use `weft remove-disk`", RemoveDiskCommand(old_disk).work);
  command.begin = Joining(new_disk);
  command.finish = Leaving(old_disk);
  return command;
}

Command RestripeCommand(int k, int m) {
  return {.text = fmt::format("restripe -k {} -m {}", k, m),
          .work = Reporting([=](Context& context) {
            return pool::Restripe(context, kPoolFile, {k, m});
          }),
          .begin =
              [=](World& world) {
                world.least_m = std::min(world.least_m, m);
                world.widest = std::max(world.widest, k + m);
              },
          .finish =
              [=](World& world) {
                world.k = k;
                world.m = world.least_m = m;
                world.widest = k + m;
              }};
}

Command CompactCommand() {
  return {.text = "compact",
          .work = Reporting([](Context& context) { return pool::Compact(context, kPoolFile); })};
}

Command AddKeyCommand(const std::string& passphrase) {
  const Work add = [=](Context& context, Outcome&) {
    pool::AddKey(context, kPoolFile, Key::Of(passphrase));
  };
  return {.text = "key add",
          .work = OrElse(add, "opens a key slot already", RebuildCommand().work)};
}

Version RandomFile(World& world) {
  Dice& dice = world.dice();
  const uint64_t stripe_bytes = kBlockBytes * static_cast<uint64_t>(world.k);
  const std::array<uint64_t, 6> sizes = {dice.Below(3),
                                         dice.Below(300),
                                         kBlockBytes - 1 + dice.Below(3),
                                         stripe_bytes - 1 + dice.Below(3),
                                         dice.Below(stripe_bytes),
                                         dice.Below(4 * stripe_bytes)};
  std::string bytes = dice.Bytes(dice.Pick(sizes));
  if (dice.OneIn(8)) bytes.append(dice.Below(kBlockBytes), '\0');
  return Version::Of(std::move(bytes));
}

Outcome Execute(World& world, const Command& command, const Interceptor& interceptor,
                const std::function<bool()>& cancelled) {
  world.model.Attempt(command.changes);
  if (!command.instants.empty()) world.model.AttemptInOrder(command.instants);
  if (command.begin) command.begin(world);
  for (const Disk& disk : world.disks) {
    if (!world.IsPresent(disk)) world.Hurt(disk.device, kBehind);
  }
  bool troubled = !world.machine.late_calls.empty();
  const auto watch = [&](const Step& step) {
    if (world.is_skipped && world.is_skipped(step)) return Verdict{.lie = true};
    const Verdict verdict = interceptor ? interceptor(step) : Verdict{};
    if (verdict.error != 0 || verdict.lie || verdict.hang != io::Duration::zero()) {
      world.Hurt(step.device, verdict.lie ? kRotten : kBehind);
      troubled = true;
    }
    return verdict;
  };
  Outcome outcome = RunProgram(world.machine, command.bind ? command.bind(world) : command.work,
                               watch, cancelled);
  // A command that is cancelled gives up a disk that is merely slow.
  for (const Disk& disk : world.disks) {
    if (outcome.Says("cannot write " + disk.path + "/")) world.Hurt(disk.device, kBehind);
  }
  if (outcome.Says("stays in the pool")) ++outcome.failures;
  if (!outcome.ok()) return outcome;
  world.model.Acknowledge(command.changes);
  if (command.finish) command.finish(world);
  if (command.mend && !troubled && !outcome.Says("only checking")) command.mend(world);
  return outcome;
}

void Complete(World& world, const Command& command) {
  const Outcome outcome = Execute(world, command);
  if (!outcome.ok()) throw Violation(command.text + " fails: " + outcome.Describe());
}

}  // namespace weft::simulator
