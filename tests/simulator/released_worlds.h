#pragma once

#include "tests/simulator/world.h"

namespace weft::simulator {

// The 2+2 pool of tests/pool/format1, which release 1.0 wrote, on a simulated machine.
World Format1World(uint64_t seed);

// The same for the 3+2 pool of tests/pool/format2, which has a snapshot and an orphan.
World Format2World(uint64_t seed);

}  // namespace weft::simulator
