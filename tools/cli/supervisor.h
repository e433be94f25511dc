#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "cli/command.h"
#include "cli/key_arguments.h"
#include "cli/progress_bar.h"
#include "weft/control.h"

namespace weft::cli {

// The options that all long work shares.
struct WorkArguments {
  int threads = 0;
  Rate limit;
  bool quiet = false;
  KeyArguments key;

  Parameter ThreadsOption();
  Parameter LimitOption();
  Parameter QuietOption();
};

// For work that is over in a moment: it prints warnings, and Ctrl-C ends the process at once.
Control WarningsOnly(const KeyArguments& key = {});

// Connects one piece of long work to the terminal: progress, warnings and Ctrl-C.
class Supervisor {
 public:
  explicit Supervisor(const WorkArguments& arguments);

  // Valid while this object lives.
  const Control& control() const { return control_; }

  // Erases the bar for good, for when data goes to the terminal too, or comes from it.
  void HideProgress();

  // The last line: what was done, then how long it took and, if any bytes moved, how fast.
  void Summarize(std::string_view outcome, uint64_t moved_bytes = 0);

 private:
  void ShowProgress(const Progress& progress);

  Control control_;
  bool is_quiet_;
  bool shows_progress_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::string activity_;
  std::optional<ProgressBar> bar_;
};

}  // namespace weft::cli
