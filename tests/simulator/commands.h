// The writing commands, each with its meaning for the model.
#pragma once

#include <functional>
#include <string>

#include "tests/simulator/world.h"

namespace weft::simulator {

struct Command {
  std::string text;  // As it would be typed.
  Work work;
  Tree changes;  // To the files, if it succeeds.

  // Its effects on what else the test knows: as it starts, and once it has succeeded.
  std::function<void(World&)> begin;
  std::function<void(World&)> finish;
  std::function<void(World&)> mend;  // After `finish`, if no disk gave trouble.

  bool commits = false;  // Its success decides whatever earlier commands left undecided.
  bool changes_disks = false;

  std::vector<Tree> instants;        // If its changes are atomic: see Model::AttemptInOrder.
  std::function<Work(World&)> bind;  // In the place of `work`, if that tells the model as it goes.
};

// As an operator who runs a command again, and is told that it is done, or what to run instead.
Work OrElse(const Work& work, const std::string& message, const Work& instead);

// The same command, run by someone who lacks the key.
Command Keyless(Command command);

// Each makes what the command needs in the world: sources, or blank disks.
Command InitCommand(World& world, uint64_t segment_bytes);
Command PutCommand(World& world, const Tree& files, const std::string& name,
                   const PutOptions& options = {});
Command PutStreamCommand(const std::string& name, const Version& file,
                         const PutOptions& options = {});
Command RemoveCommand(World& world, const std::string& name);
Command ScrubCommand();
Command RebuildCommand();
Command HealCommand();
Command SetCommand(const std::string& assignment);
Command ReplaceCommand(World& world, const Disk& old_disk, bool same_path);
Command ReplaceLiveCommand(World& world, const Disk& old_disk);
Command AddDiskCommand(World& world);
Command RemoveDiskCommand(const Disk& disk);
Command RestripeCommand(int k, int m);
Command CompactCommand();
Command AddKeyCommand(const std::string& passphrase);

inline Version FileOf(World& world, uint64_t bytes) {
  return Version::Of(world.dice().Bytes(bytes));
}

// Sizes cluster at the edges of blocks and stripes.
Version RandomFile(World& world);

// Runs a command, and keeps the world's knowledge true at each of its steps.
Outcome Execute(World& world, const Command& command, const Interceptor& interceptor = {},
                const std::function<bool()>& cancelled = {});

// The same, with nothing in its way. Throws Violation if it fails.
void Complete(World& world, const Command& command);

}  // namespace weft::simulator
