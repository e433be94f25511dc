#pragma once

#include <string>

#include "weft/reports.h"

namespace weft::cli {

// The status in Prometheus's text format.
std::string PrometheusText(const PoolStatus& status);

}  // namespace weft::cli
