#pragma once

#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "io/user_files.h"

namespace weft::io {

// A watchdog with a thread of its own. A call that returns promptly costs two uncontended locks. In
// a process that may start no more threads, nothing is tended.
class ThreadWatchdog final : public Watchdog {
 public:
  explicit ThreadWatchdog(Tend tend);
  ~ThreadWatchdog() override;

  void Run(const std::function<void()>& call) override;

 private:
  using Clock = std::chrono::steady_clock;

  void Watch();
  void SetCallStart(std::optional<Clock::time_point> start);

  Tend tend_;
  std::mutex mutex_;  // Held while tending.
  std::condition_variable stop_;
  std::optional<Clock::time_point> call_start_;
  std::exception_ptr failure_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace weft::io
