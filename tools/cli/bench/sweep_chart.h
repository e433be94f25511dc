#pragma once

#include <span>
#include <string>

#include "cli/bench/sweep.h"

namespace weft::cli {

// An SVG document of bars on one scale: encoding beside rebuilding, a group for each code, and in
// it a bar for each shard size. `cells` is what MeasureSweep gave.
std::string SweepChart(const Sweep& sweep, std::span<const SweepCell> cells);

}  // namespace weft::cli
