#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace weft::simulator {

// How often each kind of event has happened.
using Tally = std::map<std::string, uint64_t>;

enum class Focus : uint8_t {
  kEverything,
  kVolume,  // Short and on few disks, with only operations on the volume and snapshots.
};

// Makes a pool and puts it through random commands, faults and crashes, checking it against the
// model all along. Returns nothing if all was well, and else the story up to the violation.
std::string RunHistory(uint64_t seed, Tally& tally, Focus focus = Focus::kEverything);

}  // namespace weft::simulator
