// Stdin and stdout as the ends of a transfer. Both give way to Ctrl-C while they wait.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cli/supervisor.h"
#include "weft/options.h"

namespace weft::cli {

// What stands for them in the place of a path.
inline constexpr std::string_view kStandardStream = "-";

// Whether output for this destination goes to stdout. That holds for a character device or a named
// pipe too, which this puts in the place of stdout.
bool RouteToStdout(const std::optional<std::string>& destination);

ByteSource StdinSource(Supervisor& supervisor);
ByteSink StdoutSink(Supervisor& supervisor);

}  // namespace weft::cli
