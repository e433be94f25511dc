// Stdin and stdout as the ends of a transfer. Both give way to Ctrl-C while they wait.
#pragma once

#include <string_view>

#include "cli/job.h"
#include "weft/options.h"

namespace weft::cli {

// What stands for them in the place of a path.
inline constexpr std::string_view kStandardStream = "-";

ByteSource StdinSource(Job& job);
ByteSink StdoutSink(Job& job);

}  // namespace weft::cli
