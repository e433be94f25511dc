// Several programs at once on one machine. Each has a thread and a clock of its own. Only one runs
// at a time, that whose clock is furthest behind, so a seed gives the same run every time.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "tests/simulator/world.h"

namespace weft::simulator {

struct Program {
  Work work;
  Limits limits;
  uint64_t limit_bytes_per_second = 0;
  io::Duration start{};  // After the crew's.

  // After this many steps that change something, it is interrupted, or killed with no clean-up.
  uint64_t last_step = UINT64_MAX;
  bool killed = false;

  // Set as it ends.
  std::optional<Outcome> outcome;
  io::Duration end{};
};

// Returns when all have ended. `watch` sees each step that changes something, and interrupts them
// all by returning false. Throws the first Violation of any.
void RunCrew(Machine& machine, std::vector<Program>& programs,
             const std::function<bool(const Step&)>& watch = {});

}  // namespace weft::simulator
