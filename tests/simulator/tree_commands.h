// Commands whose effect depends on what the pool holds. Each reads that first, so the model must be
// settled.
#pragma once

#include "tests/simulator/commands.h"

namespace weft::simulator {

Command MoveCommand(World& world, const std::string& from, const std::string& to);
Command CreateSnapshotCommand(World& world, const std::string& name);
Command DeleteSnapshotCommand(World& world, const std::string& name);

// With an empty `snapshot`, from the present tree. `to` is free, and lies in the root.
Command CloneCommand(World& world, const std::string& snapshot, const std::string& from,
                     const std::string& to);

// With an empty `name`, everything. Its parent exists.
Command RestoreCommand(World& world, const std::string& snapshot, const std::string& name);

// Random calls on a mount, with syncs, pauses and other commands between them and beside them.
Command SessionCommand(World& world, int operations);

// A mount on which a program writes a file with syncs, renames it over `name`, and goes idle.
Command MountCommand(World& world, const std::string& name);

// The same with so many synced writes that most go through the log. It ends with the log open, and
// `at_end` may then copy the world, as a crash would leave it.
Command LoggingCommand(World& world, const std::string& name,
                       const std::function<void(World&)>& at_end = {});

// Any of these, or nothing if the choice does not suit the pool.
std::optional<Command> RandomTreeCommand(World& world);

}  // namespace weft::simulator
