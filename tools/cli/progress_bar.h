#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace weft::cli {

// Shows bytes done, the rate and the time left on stderr, if that is a terminal. It appears only
// once the work has taken a moment, and erases itself when destroyed. One thread uses it at a time.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ~ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  // Cheap enough to call for every block. There is no total while it is unknown.
  void Update(uint64_t done_bytes, std::optional<uint64_t> total_bytes);

  double ElapsedSeconds() const;

 private:
  std::string label_;
  bool is_enabled_;
  bool is_shown_ = false;
  std::chrono::steady_clock::time_point start_;
  double last_drawn_seconds_ = 0;
};

// What the bar shows, cut to fit a terminal of that many columns.
std::string ProgressLine(std::string_view label, uint64_t done_bytes,
                         std::optional<uint64_t> total_bytes, double seconds, size_t columns);

}  // namespace weft::cli
