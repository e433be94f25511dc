// A small simulated pool into which a target plants its input, so that whatever passes a parser
// goes on to the commands that believe it.
#pragma once

#include <string>

#include "catalog/root.h"
#include "tests/simulator/world.h"

namespace weft::fuzz {

// At 2+2, with one table and one root on each disk.
const simulator::World& SoundWorld();
const catalog::Root& SoundRoot();

// From the first disk's catalog.

// The names of files below are relative to a disk.
std::string RootPath(const catalog::Root& root);
base::Bytes SoundFile(const std::string& name);

// Writes the file into the catalog of every disk.
void Plant(simulator::World& world, const std::string& name, base::ByteView bytes);

// It may fail with any weft::Error but kInternal. Work that only a false length asks for is
// cancelled after a while, as a user would.
simulator::Outcome RunBriefly(simulator::World& world, const simulator::Work& work);

// `inspect` on a file of the catalog, then one of kCommandCount commands.
inline constexpr uint8_t kCommandCount = 8;
void RunCommand(simulator::World& world, const std::string& planted, uint8_t choice);

}  // namespace weft::fuzz
