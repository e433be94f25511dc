// Things that happen to a disk while no command runs.
#pragma once

#include <string>

#include "tests/simulator/world.h"

namespace weft::simulator {

// One label of each disk takes no silent damage: with neither it is a dead disk, another event.
bool IsSparedLabel(DeviceIndex device, std::string_view path);

// Flips bits in a few of its files, or cuts, swaps, zeroes or deletes them, or makes sectors
// unreadable. Returns what it did.
std::string Rot(World& world, const Disk& disk);

// For good.
void Kill(World& world, const Disk& disk);

// The files of all present disks whose paths hold this text, with their full paths.
std::map<std::string, NodeRef> FilesOnDisks(World& world, std::string_view text);

}  // namespace weft::simulator
