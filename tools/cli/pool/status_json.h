#pragma once

#include "cli/json.h"
#include "weft/reports.h"

namespace weft::cli {

Json SettingsJson(const Settings& settings);

Json StatusJson(const PoolStatus& status);

}  // namespace weft::cli
