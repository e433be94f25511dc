#include "cli/output.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <system_error>

#include "cli/spool.h"
#include "cli/text.h"
#include "weft/error.h"

namespace weft::cli {
namespace {

constexpr std::string_view kClearLine = "\r\033[K";

std::string_view Environment(const char* name) {
  const char* const value = std::getenv(name);
  return value == nullptr ? "" : value;
}

// The process has one, as it has one stdout.
std::optional<Spool>& ActiveSpool() {
  static std::optional<Spool> spool;
  return spool;
}

[[noreturn]] void ThrowStdoutError(int error) {
  throw Error(ErrorCode::kIo, "cannot write to stdout: " + std::generic_category().message(error));
}

void WriteStderr(const std::string& text) {
  if (auto& spool = ActiveSpool()) return spool->Add(stderr, text);
  // Where both streams go to one place, data and messages stay in order. FlushStdout reports a
  // failure later.
  std::fflush(stdout);
  std::fputs(text.c_str(), stderr);
}

void WriteMessage(const std::string& prefix, std::string_view message) {
  WriteStderr(fmt::format("{}{}{}\n", IsTerminal(Stream::kStderr) ? kClearLine : "", prefix,
                          EscapeForTerminal(message)));
}

// One for each UTF-8 character outside a colour sequence.
size_t VisibleWidth(std::string_view text) {
  size_t width = 0;
  bool in_sequence = false;
  for (const char byte : text) {
    if (byte == '\033') in_sequence = true;
    if (!in_sequence && (byte & 0xC0) != 0x80) ++width;
    if (byte == 'm') in_sequence = false;
  }
  return width;
}

}  // namespace

bool IsTerminal(Stream stream) {
  return isatty(stream == Stream::kStdout ? STDOUT_FILENO : STDERR_FILENO) == 1 &&
         Environment("TERM") != "dumb";
}

std::string Paint(std::string_view text, Color color, Stream stream) {
  if (!Environment("NO_COLOR").empty() || !IsTerminal(stream)) return std::string(text);
  return fmt::format("\033[{}m{}\033[0m", static_cast<int>(color), text);
}

std::string Displayed(std::string_view name) {
  static const bool is_terminal = isatty(STDOUT_FILENO) == 1;
  return is_terminal ? EscapeForTerminal(name) : std::string(name);
}

void WriteStdout(std::string_view bytes) {
  if (bytes.empty()) return;
  if (auto& spool = ActiveSpool()) {
    if (const int error = spool->stdout_error()) ThrowStdoutError(error);
    return spool->Add(stdout, bytes);
  }
  if (std::fwrite(bytes.data(), bytes.size(), 1, stdout) != 1) ThrowStdoutError(errno);
}

void FlushStdout() {
  if (auto& spool = ActiveSpool()) {
    spool->Drain();
    if (const int error = spool->stdout_error()) ThrowStdoutError(error);
  }
  errno = EIO;  // The cause to give if only an earlier flush failed.
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) ThrowStdoutError(errno);
}

ExitCode RunSpooled(const std::function<ExitCode()>& run) {
  try {
    ActiveSpool().emplace();
  } catch (const std::system_error&) {
    return run();
  }
  try {
    const ExitCode code = run();
    FlushStdout();
    ActiveSpool().reset();
    return code;
  } catch (...) {
    ActiveSpool().reset();
    throw;
  }
}

void PrintTable(std::string_view alignment, const std::vector<std::vector<std::string>>& rows) {
  std::vector<size_t> widths(alignment.size());
  for (const auto& row : rows) {
    for (size_t column = 0; column < row.size(); ++column) {
      widths.at(column) = std::max(widths.at(column), VisibleWidth(row[column]));
    }
  }
  for (const auto& row : rows) {
    std::string line;
    size_t gap = 0;  // Held back, so that no line ends in padding.
    for (size_t column = 0; column < row.size(); ++column) {
      const size_t padding = widths[column] - VisibleWidth(row[column]);
      const size_t before = alignment[column] == 'r' ? padding : 0;
      gap += before;
      if (!row[column].empty()) line.append(std::exchange(gap, 0), ' ').append(row[column]);
      gap += padding - before + 2;
    }
    Print("{}\n", line);
  }
}

void Note(std::string_view message) { WriteMessage("", message); }

void Warn(std::string_view message) {
  WriteMessage("weft: " + Paint("warning: ", Color::kYellow, Stream::kStderr), message);
}

void ReportError(std::string_view message) {
  WriteMessage("weft: " + Paint("error: ", Color::kRed, Stream::kStderr), message);
}

void ShowStatusLine(std::string_view line) {
  WriteStderr(fmt::format("{}{}", kClearLine, EscapeForTerminal(line)));
}

}  // namespace weft::cli
