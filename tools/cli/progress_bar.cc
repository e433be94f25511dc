#include "cli/progress_bar.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "cli/output.h"
#include "cli/units.h"

namespace weft::cli {
namespace {

constexpr double kRedrawSeconds = 0.1;

size_t TerminalColumns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

ProgressBar::ProgressBar(std::string label)
    : label_(std::move(label)),
      is_enabled_(IsTerminal(Stream::kStderr)),
      start_(std::chrono::steady_clock::now()) {}

ProgressBar::~ProgressBar() {
  if (is_shown_) ShowStatusLine("");
}

void ProgressBar::Update(uint64_t done_bytes, std::optional<uint64_t> total_bytes) {
  if (!is_enabled_) return;
  const double seconds = ElapsedSeconds();
  if (seconds < last_drawn_seconds_ + kRedrawSeconds) return;
  last_drawn_seconds_ = seconds;
  is_shown_ = true;
  ShowStatusLine(ProgressLine(label_, done_bytes, total_bytes, seconds, TerminalColumns()));
}

double ProgressBar::ElapsedSeconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

std::string ProgressLine(std::string_view label, uint64_t done_bytes,
                         std::optional<uint64_t> total_bytes, double seconds, size_t columns) {
  constexpr size_t kBarCells = 16;
  const double rate = static_cast<double>(done_bytes) / seconds;
  std::string line = fmt::format("{} {}  {}", label, FormatSize(done_bytes), FormatRate(rate));
  if (total_bytes && *total_bytes > 0) {
    const uint64_t total = std::max(*total_bytes, done_bytes);
    const double fraction = static_cast<double>(done_bytes) / static_cast<double>(total);
    const std::string cells(static_cast<size_t>(fraction * kBarCells), '#');
    line = fmt::format("{} [{:-<{}}] {:3}%  {} of {}  {}", label, cells, kBarCells,
                       static_cast<int>(100 * fraction), FormatSize(done_bytes), FormatSize(total),
                       FormatRate(rate));
    if (done_bytes > 0) {
      line += fmt::format("  {} left", FormatDuration(seconds / fraction - seconds));
    }
  }
  // A line that reaches the last column wraps, and then cannot be erased.
  return line.substr(0, columns - 1);
}

}  // namespace weft::cli
