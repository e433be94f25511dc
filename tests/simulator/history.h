#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace weft::simulator {

// How often each kind of event has happened.
using Tally = std::map<std::string, uint64_t>;

// Makes a pool and puts it through random commands, faults and crashes, checking it against the
// model all along. Returns nothing if all was well, and else the story up to the violation.
std::string RunHistory(uint64_t seed, Tally& tally);

}  // namespace weft::simulator
