#include "tests/simulator/replication.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/copy.h"
#include "pool/commit/create.h"
#include "pool/state/health.h"
#include "replica/operations.h"
#include "tests/simulator/reading.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

void MustRun(Machine& machine, const std::function<void(Context&)>& work) {
  const Outcome outcome = RunProgram(machine, [&](Context& context, Outcome&) { work(context); });
  if (!outcome.ok()) throw Violation(outcome.Describe());
}

Tree SnapshotIn(const Tree& everything, const std::string& name) {
  Tree tree = Moved(everything, ".snapshots/" + name, "");
  tree.erase("");
  return tree;
}

void CheckSame(const Tree& copy, const Tree& original, std::string_view what) {
  for (const auto& [name, version] : original) {
    const auto found = copy.find(name);
    if (found == copy.end() || !found->second.Matches(version) ||
        found->second.inode != version.inode) {
      throw Violation(fmt::format("{} of the replica is wrong about {}", what, name));
    }
  }
  if (copy.size() != original.size())
    throw Violation(fmt::format("{} of the replica has too many names", what));
}

}  // namespace

void AddEmptyPool(World& world, const std::string& pool_file, int compression_level) {
  const std::vector<std::string> disks = {world.NewDisk().path, world.NewDisk().path,
                                          world.NewDisk().path};
  MustRun(world.machine, [&](Context& context) {
    pool::Create(context, pool_file, disks,
                 {2,
                  1,
                  kBlockBytes,
                  4 * kBlockBytes,
                  false,
                  {.compression_level = compression_level},
                  world.treatment.cipher.has_value()});
  });
}

// The question of whether to stop is what lets the other programs run.
size_t PipeEnd::Wait() {
  context_.files().Poll(std::chrono::milliseconds(5));
  context_.control().cancelled();
  return 0;
}

std::optional<size_t> PipeEnd::Read(std::span<uint8_t> buffer, io::Duration /*timeout*/) {
  const base::ByteView rest = base::AsBytes(input_.bytes).subspan(input_.taken);
  if (rest.empty()) return input_.is_closed ? std::nullopt : std::optional(Wait());
  const size_t count = std::min(buffer.size(), rest.size());
  base::Copy(rest.first(count), buffer.data());
  input_.taken += count;
  return count;
}

std::optional<size_t> PipeEnd::Write(base::ByteView bytes, io::Duration /*timeout*/) {
  if (output_.bytes.size() == output_.cut_at) output_.is_closed = true;
  if (output_.is_closed) return std::nullopt;
  const size_t count = std::min({bytes.size(), output_.cut_at - output_.bytes.size(),
                                 output_.capacity - (output_.bytes.size() - output_.taken)});
  output_.bytes += base::AsText(bytes.first(count));
  return count == 0 ? Wait() : count;
}

ReplicationRun::ReplicationRun(World& world, const std::string& source, const std::string& replica)
    : machine(world.machine) {
  const auto send = [this, source](Context& context, Outcome&) {
    PipeEnd end(context, back, there);
    replica::Send(context, source, end);
  };
  const auto receive = [this, replica](Context& context, Outcome&) {
    PipeEnd end(context, there, back);
    replica::Receive(context, replica, end);
  };
  programs = {{send, machine.limits}, {receive, machine.limits}};
}

Outcome ReplicationRun::Go(const std::function<bool(const Step&)>& watch) {
  RunCrew(machine, programs, watch);
  return programs[0].outcome.value();
}

std::vector<std::string> RecordMessages(World world) {
  ReplicationRun run(world);
  if (!run.Go().ok()) throw Violation("the first copy fails");
  std::vector<std::string> messages;
  RunProgram(world.machine, [&](Context& context, Outcome&) {
    Pipe recorded{.bytes = run.there.bytes, .is_closed = true};
    PipeEnd end(context, recorded, run.back);
    for (replica::Link link(context, end, replica::Link::Role::kReceiver);;) {
      base::ByteWriter message;
      replica::Write(message, link.Next());
      messages.emplace_back(base::AsText(message.bytes()));
    }
  });
  return messages;
}

std::string StreamOf(const std::vector<std::string>& messages) {
  Machine machine(0);
  Pipe unused;
  Pipe stream;
  MustRun(machine, [&](Context& context) {
    PipeEnd end(context, unused, stream);
    replica::Link link(context, end, replica::Link::Role::kSender);
    for (const std::string& bytes : messages) {
      base::ByteReader reader(base::AsBytes(bytes));
      const replica::Message message = replica::ReadMessage(reader);
      if (reader.ok()) link.Send(message);
    }
    link.Flush();
  });
  return stream.bytes;
}

Outcome Feed(World& world, std::string stream) {
  return RunProgram(world.machine, [&](Context& context, Outcome&) {
    Pipe input{.bytes = std::move(stream), .is_closed = true};
    Pipe output;
    PipeEnd end(context, input, output);
    replica::Receive(context, kReplicaFile, end);
  });
}

std::vector<SnapshotInfo> SnapshotsOf(World& world, const std::string& pool_file) {
  std::vector<SnapshotInfo> snapshots;
  MustRun(world.machine,
          [&](Context& context) { snapshots = volume::ListSnapshots(context, pool_file); });
  return snapshots;
}

Tree EverythingIn(World& world, const std::string& pool_file) {
  Tree tree;
  MustRun(world.machine, [&](Context& context) { tree = ReadEverything(context, pool_file); });
  return tree;
}

void NoteOriginals(World& world, Originals& originals) {
  const Tree everything = EverythingIn(world, kPoolFile);
  for (const SnapshotInfo& snapshot : SnapshotsOf(world, kPoolFile))
    originals[snapshot.id] = SnapshotIn(everything, snapshot.name);
}

void CheckReplica(const World& world, const Originals& originals, const std::string& pool_file) {
  World copy = world;
  const auto compare = [&] {
    Tree everything = EverythingIn(copy, pool_file);
    Tree newest;
    for (const SnapshotInfo& snapshot : SnapshotsOf(copy, pool_file)) {
      newest = originals.at(snapshot.id);
      CheckSame(SnapshotIn(everything, snapshot.name), newest, "the snapshot " + snapshot.name);
    }
    std::erase_if(everything,
                  [](const auto& entry) { return entry.first.starts_with(".snapshots/"); });
    CheckSame(everything, newest, "the present tree");
  };
  compare();
  bool is_receiving = false;
  MustRun(copy.machine,
          [&](Context& context) { is_receiving = pool::Status(context, pool_file).is_receiving; });
  if (is_receiving) {
    MustRun(copy.machine, [&](Context& context) { replica::Promote(context, pool_file); });
    compare();
  }
  MustRun(copy.machine, [&](Context& context) { AuditCatalog(context, pool_file); });
}

}  // namespace weft::simulator
