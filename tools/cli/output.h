#pragma once

// Data goes to stdout, messages to stderr. Each call writes whole, so threads may share them.

#include <fmt/format.h>

#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "cli/exit_code.h"

namespace weft::cli {

enum class Stream { kStdout, kStderr };
enum class Color { kBold = 1, kRed = 31, kGreen = 32, kYellow = 33 };

// Whether the stream is a terminal that understands escape sequences.
bool IsTerminal(Stream stream);

// The text in that colour if the stream is a terminal and NO_COLOR is unset or empty.
std::string Paint(std::string_view text, Color color, Stream stream = Stream::kStdout);

// A name for stdout: escaped on a terminal, its own bytes in a pipe or a file.
std::string Displayed(std::string_view name);

// Writes to stdout through a buffer. A failed write throws kIo, here or in FlushStdout, which runs
// after every command.
void WriteStdout(std::string_view bytes);
void FlushStdout();

// Runs a command whose output goes through a Spool. Of the calls here, only FlushStdout then waits
// for the reader.
ExitCode RunSpooled(const std::function<ExitCode()>& run);

template <typename... Arguments>
void Print(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  WriteStdout(fmt::format(format, std::forward<Arguments>(arguments)...));
}

// Prints rows in columns. `alignment` has an 'l' or an 'r' for each. Cells may be painted.
void PrintTable(std::string_view alignment, const std::vector<std::vector<std::string>>& rows);

// One line on stderr, in the place of any progress bar. The message is escaped, so it may quote
// names as they are. Note prints it bare; the others after "weft: warning: " and "weft: error: ".
void Note(std::string_view message);
void Warn(std::string_view message);
void ReportError(std::string_view message);

// Replaces the last line of the terminal on stderr, and leaves the cursor on it.
void ShowStatusLine(std::string_view line);

}  // namespace weft::cli
