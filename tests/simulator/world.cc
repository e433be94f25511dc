#include "tests/simulator/world.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/assert.h"
#include "io/calls.h"
#include "io/path.h"
#include "pool/state/pool_reader.h"
#include "tests/simulator/reading.h"

namespace weft::simulator {

void Outcome::Take(const TransferReport& transfer) {
  failures = transfer.failures;
  losses = transfer.losses;
}

void Outcome::Take(const MaintenanceReport& maintenance) {
  report = maintenance;
  losses = maintenance.losses;
}

std::string Outcome::Describe() const {
  std::string text = error ? error->what() : ok() ? "ok" : "incomplete";
  for (const Loss& loss : losses) text += "\n      lost: " + loss.name;
  for (const std::string& warning : warnings) text += "\n      warning: " + warning;
  return text;
}

Outcome RunProgram(Machine& machine, const Work& work, const Interceptor& interceptor,
                   const std::function<bool()>& cancelled) {
  Outcome outcome;
  const io::Duration deadline = machine.now + std::chrono::hours(1);
  const Auditing auditing(machine.audit);
  Control control{.threads = 1, .key = machine.key};
  control.warn = [&](std::string_view warning) { outcome.warnings.emplace_back(warning); };
  control.cancelled = [&] { return machine.now > deadline || (cancelled && cancelled()); };
  SimulatedFileSystem files(machine, interceptor);
  try {
    Context context(files, control, machine.limits);
    work(context, outcome);
  } catch (const Error& error) {
    outcome.error = error;
  } catch (const base::AssertionFailure& failure) {
    throw Violation(failure.what());
  }
  if (!machine.audit.violation.empty()) throw Violation(machine.audit.violation);
  if (machine.now > deadline) throw Violation("the command hangs: " + outcome.Describe());
  return outcome;
}

Tree LocalTree(const Machine& machine, const std::string& directory) {
  Tree tree;
  for (const auto& [name, node] : machine.Below(directory)) {
    const EntryType type = node->type == io::FileType::kDirectory ? EntryType::kDirectory
                           : node->type == io::FileType::kSymlink ? EntryType::kSymlink
                           : node->type == io::FileType::kFile    ? EntryType::kFile
                                                                  : EntryType::kFifo;
    io::Attributes attributes = node->attributes;
    if (type == EntryType::kSymlink) attributes.mode = 0777;  // Nothing sets that of a symlink.
    tree[name] = {Version::Of(node->content()).bytes, type,
                  Details{attributes.mode,
                          attributes.uid,
                          attributes.gid,
                          attributes.mtime,
                          {node->extended.begin(), node->extended.end()}},
                  node->identity.inode};
  }
  return tree;
}

World::World(uint64_t seed, size_t disk_count, int data_shards, int parity_shards)
    : machine(seed), k(data_shards), m(parity_shards), least_m(m), widest(k + m) {
  machine.Install(io::Parent(kPoolFile), io::FileType::kDirectory);
  while (disks.size() < disk_count) disks.push_back(NewDisk());
}

void World::Treat(const Treatment& chosen) {
  treatment = chosen;
  if (chosen.compression_level == 0 && !chosen.cipher) return;
  const Limits tiny = TinyLimits();
  machine.limits.compressed_frame_bytes = tiny.compressed_frame_bytes;
  machine.limits.sealed_frame_bytes = tiny.sealed_frame_bytes;
  machine.limits.key_cost = tiny.key_cost;
  dice().phrase = kPlanted;
  if (chosen.cipher) machine.key = Key::Of(kPassphrase);
  machine.audit.guards_secret = chosen.cipher.has_value();
}

std::vector<std::string> World::Paths() const {
  std::vector<std::string> paths;
  paths.reserve(disks.size());
  for (const Disk& disk : disks) paths.push_back(disk.path);
  return paths;
}

Disk World::NewDisk() {
  const DeviceIndex device = machine.AddDevice();
  return {device, Machine::MountPoint(device) + (dice().OneIn(2) ? "" : "/disk")};
}

Disk* World::DiskOn(DeviceIndex device) {
  const auto found = std::find_if(disks.begin(), disks.end(),
                                  [&](const Disk& disk) { return disk.device == device; });
  return found == disks.end() ? nullptr : &*found;
}

void World::Hurt(DeviceIndex device, unsigned harms) {
  if (Disk* disk = DiskOn(device)) disk->harms |= harms;
  past_budget = past_budget || Budget() < 0;
}

bool World::IsPresent(const Disk& disk) {
  return machine.device(disk.device).presence == Presence::kMounted;
}

int World::Budget() {
  int budget = least_m;
  for (const Disk& disk : disks) budget -= IsSound(disk) ? 0 : 1;
  return budget;
}

PoolStatus World::Status() {
  PoolStatus status;
  RunProgram(machine,
             [&](Context& context, Outcome&) { status = pool::Status(context, kPoolFile); });
  return status;
}

Tree World::Read(Outcome& outcome, const Interceptor& interceptor) {
  const std::string destination = "/read";
  const auto get = [&](Context& context, Outcome& result) {
    result.Take(transfer::Get(context, kPoolFile, "", destination, {.salvage = true}));
  };
  std::string changed;
  outcome = RunProgram(machine, get, [&](const Step& step) {
    if (step.changes() && !step.syncs() && !step.path.starts_with(destination)) changed = step.path;
    return interceptor ? interceptor(step) : Verdict{};
  });
  if (!changed.empty()) throw Violation("a reader changes " + changed);
  Tree tree = LocalTree(machine, destination);
  machine.Erase(destination);
  return tree;
}

Tree World::Check(const Interceptor& interceptor) {
  Outcome outcome;
  if (past_budget || Budget() < 0) {
    Tree seen = Read(outcome, interceptor);
    model.CheckNothingInvented(seen, outcome.losses);
    return seen;
  }
  Tree seen;
  const auto read = [&](Context& context, Outcome&) { seen = ReadEverything(context, kPoolFile); };
  outcome = RunProgram(machine, read, interceptor);
  if (!outcome.ok())
    throw Violation("reading fails within the fault budget: " + outcome.Describe());
  model.Check(seen);
  if (!dice().OneIn(6)) return seen;
  const auto audit = [&](Context& context, Outcome&) {
    AuditCatalog(context, kPoolFile);
    seen = ReadEverything(context, kPoolFile);
  };
  outcome = RunProgram(machine, audit);
  if (!outcome.ok()) throw Violation("the audit fails: " + outcome.Describe());
  Tree present = seen;
  std::erase_if(present, [](const auto& entry) { return entry.first.starts_with(".snapshots/"); });
  // The simulated machine has one kind of special file.
  for (auto& [name, version] : present) version.type = std::min(version.type, EntryType::kFifo);
  Model copy;
  copy.Attempt(present);
  copy.Acknowledge(present);
  const Tree got = Read(outcome);
  if (!outcome.ok()) throw Violation("get fails within the fault budget: " + outcome.Describe());
  try {
    copy.Check(got);
  } catch (const Violation& violation) {
    throw Violation(fmt::format("in what get wrote, {}", violation.what()));
  }
  return seen;
}

void World::CheckWithout(int disk_count) const {
  World copy = *this;
  std::vector<DeviceIndex> sound;
  for (const Disk& disk : disks) {
    if (copy.IsSound(disk)) sound.push_back(disk.device);
  }
  std::set<DeviceIndex> flaky;
  std::string lost;
  for (int i = 0; i < disk_count && !sound.empty(); ++i) {
    const DeviceIndex device = copy.dice().Pick(sound);
    std::erase(sound, device);
    lost += " " + Machine::MountPoint(device);
    ++copy.least_m;  // The caller vouches for this many, so the check stays strict.
    if (copy.dice().OneIn(4)) {
      flaky.insert(device);
    } else {
      copy.machine.Unplug(device, copy.dice().OneIn(2) ? Presence::kDead : Presence::kUnmounted);
    }
  }
  try {
    copy.Check([&](const Step& step) {
      return Verdict{flaky.contains(step.device) && copy.dice().OneIn(8) ? EIO : 0};
    });
  } catch (const Violation& violation) {
    throw Violation("without" + lost + ": " + violation.what());
  }
}

void World::CheckHealthy() {
  const PoolStatus status = Status();
  const auto members = std::count_if(status.disks.begin(), status.disks.end(),
                                     [](const DiskStatus& disk) { return !disk.id.empty(); });
  if (status.state != PoolState::kHealthy || status.tolerates < least_m ||
      members != std::ssize(disks)) {
    std::string text =
        fmt::format("the pool is {}, and tolerates {}", Name(status.state), status.tolerates);
    for (const DiskStatus& disk : status.disks) {
      text += fmt::format("\n      {}: {} {}", disk.path, Name(disk.state), disk.detail);
    }
    throw Violation(text);
  }
  MaintenanceReport scrub;
  const Outcome outcome = RunProgram(machine, [&](Context& context, Outcome&) {
    scrub = pool::Scrub(context, kPoolFile, {.dry_run = true});
  });
  if (!outcome.ok()) throw Violation("scrub --dry-run fails: " + outcome.Describe());
  for (const Fault& fault : scrub.faults) {
    throw Violation(fmt::format("{}/{} is still wrong: {}", fault.disk, fault.file, fault.cause));
  }
  CheckWithout(least_m);
}

void World::CheckTidy() {
  size_t tables = 0;
  RunProgram(machine, [&](Context& context, Outcome&) {
    pool::PoolReader pool(context, pool::Pin(context, kPoolFile));
    pool.catalog().ForEachTable([&](const catalog::TableRef&) { ++tables; });
  });
  for (const DiskStatus& disk : Status().disks) {
    uint64_t bytes = 0;
    for (const auto& [name, node] : machine.Below(disk.path)) {
      // A label's partial file, which a failed repair may leave, waits for the next repair.
      if (name.ends_with(io::kPartialSuffix) && name != "label.partial")
        throw Violation(io::Join(disk.path, name) + " is left");
      if (name.starts_with("segments/")) bytes += node->content().size();
    }
    if (!disk.id.empty() && machine.Below(io::Join(disk.path, "tables")).size() != tables) {
      throw Violation(fmt::format("{} does not hold just the {} tables", disk.path, tables));
    }
    if (bytes != disk.used_bytes) {
      throw Violation(fmt::format("{} holds {} bytes, not {}", disk.path, bytes, disk.used_bytes));
    }
  }
}

}  // namespace weft::simulator
