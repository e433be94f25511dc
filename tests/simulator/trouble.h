// Things that happen while a command runs.
#pragma once

#include <optional>
#include <string>

#include "tests/simulator/commands.h"

namespace weft::simulator {

enum class Mishap : uint8_t {
  kNone,
  kDeath,  // The disk fails every call from some step on.
  kErrors,
  kFailedSyncs,
  kNoSpace,
  kMisdirectedWrites,
  kSlowness,
  kHangs,  // Calls take seconds, or are given up and take effect during some later command.
};

enum class Ending : uint8_t { kNatural, kPowerCut, kKill, kInterrupt };

struct Trouble {
  Mishap mishap = Mishap::kNone;
  DeviceIndex device = 0;   // Where the mishap strikes.
  bool everywhere = false;  // On all other disks too.
  Ending ending = Ending::kNatural;

  bool any() const { return mishap != Mishap::kNone || ending != Ending::kNatural; }
};

std::string_view Name(Mishap mishap);
std::string_view Name(Ending ending);

// A kill leaves what was not synced in the cache, for the next command to trust and a later power
// cut to take. After either, the outcome is an error that says at which step it came.
Outcome ExecuteWithTrouble(World& world, const Command& command, const Trouble& trouble);

// The world as a crash before this step would leave it, with no power lost yet.
struct CrashImage {
  World world;
  std::string step;
};

CrashImage TakeImage(const World& world, const Step& step);

}  // namespace weft::simulator
