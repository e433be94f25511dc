#include "cli/supervisor.h"

#include "cli/output.h"
#include "cli/signals.h"
#include "cli/units.h"

namespace weft::cli {

Parameter WorkArguments::ThreadsOption() {
  return {"--threads N", &threads, "Threads that code and hash (default: to suit this machine)"};
}

Parameter WorkArguments::LimitOption() {
  return {"--limit RATE", &limit, "Read at most this much a second from all disks, such as 100M"};
}

Parameter WorkArguments::QuietOption() {
  return {"-q, --quiet", &quiet, "Show no progress and no summary"};
}

Control WarningsOnly(const KeyArguments& key) { return {.warn = Warn, .key = key.Get()}; }

Supervisor::Supervisor(const WorkArguments& arguments)
    : control_(WarningsOnly(arguments.key)),
      is_quiet_(arguments.quiet),
      shows_progress_(!arguments.quiet) {
  if (arguments.threads > kMaxThreads) {
    UsageError(fmt::format("--threads: {} is the most", kMaxThreads));
  }
  control_.threads = arguments.threads;
  control_.limit_bytes_per_second = arguments.limit.bytes_per_second;
  control_.cancelled = [flag = &WatchForCancel()] { return flag->load(); };
  control_.progress = [this](const Progress& progress) { ShowProgress(progress); };
}

void Supervisor::HideProgress() {
  shows_progress_ = false;
  bar_.reset();
}

void Supervisor::ShowProgress(const Progress& progress) {
  if (!shows_progress_) return;
  if (!bar_ || progress.activity != activity_) {
    activity_ = progress.activity;
    bar_.emplace(activity_);
  }
  bar_->Update(progress.done_bytes, progress.total_bytes);
}

void Supervisor::Summarize(std::string_view outcome, uint64_t moved_bytes) {
  HideProgress();
  if (is_quiet_) return;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  std::string line = fmt::format("{} in {}", outcome, FormatDuration(elapsed.count()));
  if (moved_bytes > 0) {
    line += fmt::format(" ({})", FormatRate(static_cast<double>(moved_bytes) / elapsed.count()));
  }
  Note(line);
}

}  // namespace weft::cli
