// The real time and the second thread of a watcher.
#include <malloc.h>

#include <atomic>
#include <future>
#include <mutex>
#include <thread>

#include "api/session.h"
#include "watch/watcher.h"
#include "weft/pool.h"

namespace weft {
namespace {

constexpr auto kWatchPause = std::chrono::milliseconds(200);

// A chore on a thread of its own. Its warnings reach the caller on the caller's thread.
class RunningChore {
 public:
  RunningChore(const Control& control, const std::string& pool_file, watch::Chore chore)
      : control_(control), chore_(std::move(chore)) {
    const Control steering{.warn =
                               [this](std::string_view line) {
                                 const std::lock_guard lock(mutex_);
                                 warnings_.emplace_back(line);
                               },
                           .cancelled = [this] { return is_cancelled_.load(); },
                           .threads = control.threads,
                           .limit_bytes_per_second = control.limit_bytes_per_second,
                           .lost = [](const Loss&) {},
                           .key = control.key};
    outcome_ = std::async(std::launch::async, [=, this] {
      return api::InSession(steering, watch::Run, pool_file, chore_);
    });
  }
  ~RunningChore() { is_cancelled_ = true; }

  // Returns whether it has finished.
  bool Await(io::Duration patience, watch::Watcher& watcher) {
    const bool is_done = outcome_.wait_for(patience) == std::future_status::ready;
    for (const std::string& line : TakeWarnings()) {
      if (control_.warn) control_.warn(line);
    }
    if (is_done) watcher.Finish(chore_, outcome_.get());
    return is_done;
  }

 private:
  std::vector<std::string> TakeWarnings() {
    const std::lock_guard lock(mutex_);
    return std::exchange(warnings_, {});
  }

  const Control& control_;
  std::mutex mutex_;
  std::vector<std::string> warnings_;
  const watch::Chore chore_;
  std::atomic<bool> is_cancelled_ = false;
  std::future<watch::ChoreOutcome> outcome_;  // Last, so that it is waited for first.
};

void WatchUntilCancelled(Context& context, const std::string& pool_file,
                         const WatchOptions& options) {
  watch::Watcher watcher(context, pool_file, options);
  std::optional<RunningChore> running;
  while (true) {
    const io::Duration next =
        context.files().Now() + std::chrono::duration_cast<io::Duration>(options.interval);
    if (std::optional<watch::Chore> chore = watcher.Check())
      running.emplace(context.control(), pool_file, std::move(*chore));
#ifdef __GLIBC__
    malloc_trim(0);
#endif
    for (io::Duration left; (left = next - context.files().Now()).count() > 0;) {
      context.CheckCancelled();
      if (!running) {
        std::this_thread::sleep_for(std::min<io::Duration>(left, kWatchPause));
      } else if (running->Await(std::min<io::Duration>(left, kWatchPause), watcher)) {
        running.reset();
        break;
      }
    }
    context.CheckCancelled();
    if (running && running->Await({}, watcher)) running.reset();
  }
}

}  // namespace

void Pool::Watch(const WatchOptions& options) const {
  try {
    api::InSession(control_, WatchUntilCancelled, pool_file_, options);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kCancelled) throw;
  }
}

}  // namespace weft
