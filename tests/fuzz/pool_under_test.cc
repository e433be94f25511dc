#include "tests/fuzz/pool_under_test.h"

#include <array>

#include "inspect/inspect.h"
#include "io/path.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"

namespace weft::fuzz {
namespace {

using simulator::World;

}  // namespace

const World& SoundWorld() {
  static const World sound = [] {
    World world = simulator::StockedWorld(1, 4, 2, 2);
    Complete(world, simulator::CompactCommand());
    world.machine.CutPower(simulator::Survival::kEverything);
    for (simulator::DeviceIndex device = 0; device <= world.disks.size(); ++device) {
      world.machine.device(device).capacity_bytes = 4 << 20;
    }
    return world;
  }();
  return sound;
}

const catalog::Root& SoundRoot() {
  static const catalog::Root root = [] {
    World world = SoundWorld();
    const simulator::NodeRef file = FilesOnDisks(world, "/root-").begin()->second;
    return catalog::DecodeRoot(base::AsBytes(file->content()), "root").value();
  }();
  return root;
}

std::string RootPath(const catalog::Root& root) {
  return io::Join("catalog", catalog::RootFileName(root.commit));
}

base::Bytes SoundFile(const std::string& name) {
  const World& world = SoundWorld();
  const std::string& content = world.machine.At(io::Join(world.disks[0].path, name))->content();
  return {content.begin(), content.end()};
}

void Plant(World& world, const std::string& name, base::ByteView bytes) {
  for (const simulator::Disk& disk : world.disks) {
    world.machine.Install(io::Join(disk.path, name), io::FileType::kFile, base::AsText(bytes));
  }
}

simulator::Outcome RunBriefly(World& world, const simulator::Work& work) {
  int polls = 0;
  return RunProgram(world.machine, work, {}, [&] { return ++polls > 400; });
}

void RunCommand(World& world, const std::string& planted, uint8_t choice) {
  using simulator::kPoolFile;
  using simulator::Outcome;
  RunBriefly(world, [&](Context& context, Outcome&) {
    inspect::Inspect(context, io::Join(world.disks[0].path, planted));
  });
  const std::array<simulator::Work, kCommandCount> commands = {
      [](Context& context, Outcome&) { pool::Status(context, kPoolFile); },
      [](Context& context, Outcome&) {
        transfer::Get(context, kPoolFile, "", "/out/read", {.salvage = true});
      },
      simulator::PutStreamCommand("t/new", simulator::Version::Of("new")).work,
      simulator::RemoveCommand(world, "t").work,
      simulator::ScrubCommand().work,
      simulator::RebuildCommand().work,
      simulator::CompactCommand().work,
      simulator::RestripeCommand(2, 1).work};
  world.machine.Install("/out", io::FileType::kDirectory);
  RunBriefly(world, commands.at(choice % kCommandCount));
  if (world.machine.At("/out")->entries().size() > 1) {
    throw simulator::Violation("get writes outside its destination");
  }
}

}  // namespace weft::fuzz
