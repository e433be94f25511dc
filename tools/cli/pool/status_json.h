#pragma once

#include "cli/json.h"
#include "weft/reports.h"

namespace weft::cli {

std::string CompressionText(const Settings& settings);
double CompressionRatio(const PoolStatus& status);

Json SettingsJson(const Settings& settings);

Json StatusJson(const PoolStatus& status);

}  // namespace weft::cli
