// One run of each writing command, with what must hold after it, and after a crash in it.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tests/simulator/commands.h"

namespace weft::simulator {

// Each throws Violation.
using Expectation = std::function<void(World&)>;

struct Scenario {
  World world;
  Command command;
  Expectation after_crash;    // The power is back, or was never lost. It may run more commands.
  Expectation after_success;  // The power was cut right after the command had succeeded.
};

// A pool with a tree, files that span segments, and deleted data.
World StockedWorld(uint64_t seed, size_t disks, int k, int m, const Treatment& treatment = {});

// As a mount leaves it that crashes with records in its log. The last has replaced the file "a".
World WithOpenLog(World world);

std::vector<std::string> ScenarioNames();
Scenario MakeScenario(const std::string& name, uint64_t seed, int k, int m);

// Crashes before each step that changes anything, and once more after the last: with all that was
// not synced lost, with any part of it lost, and by a kill. Returns the number of those steps.
size_t CrashAtEveryStep(Scenario scenario);

}  // namespace weft::simulator
