#include "io/thread_watchdog.h"

#include <utility>

#include "io/threads.h"

namespace weft::io {

ThreadWatchdog::ThreadWatchdog(Tend tend) : tend_(std::move(tend)) {
  TryAddThread(threads_, [this] { Watch(); });
}

ThreadWatchdog::~ThreadWatchdog() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stop_.notify_one();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadWatchdog::SetCallStart(std::optional<Clock::time_point> start) {
  const std::lock_guard lock(mutex_);
  call_start_ = start;
}

void ThreadWatchdog::Run(const std::function<void()>& call) {
  SetCallStart(Clock::now());
  try {
    call();
  } catch (...) {
    SetCallStart({});
    throw;
  }
  SetCallStart({});
  if (failure_) std::rethrow_exception(failure_);
}

void ThreadWatchdog::Watch() {
  constexpr auto kInterval = std::chrono::milliseconds(50);
  std::unique_lock lock(mutex_);
  while (!stop_.wait_for(lock, kInterval, [this] { return stopping_; })) {
    if (!call_start_ || failure_ || Clock::now() - *call_start_ < kInterval) continue;
    try {
      tend_(Clock::now() - *call_start_);
    } catch (...) {
      failure_ = std::current_exception();
    }
  }
}

}  // namespace weft::io
