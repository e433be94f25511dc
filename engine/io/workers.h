#pragma once

#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace weft::io {

// Threads that share out tasks. The caller works too, so one that wakes late delays nothing.
class Workers {
 public:
  // `threads` counts the caller. The others start when they are first needed.
  explicit Workers(size_t threads) : wanted_threads_(threads) {}
  ~Workers();

  // Calls task(0) to task(count - 1) and waits for all. Passes on an exception from any of them.
  void ForEach(size_t count, const std::function<void(size_t)>& task);

 private:
  void Serve();
  void RunTasks(std::unique_lock<std::mutex>& lock);

  size_t wanted_threads_;
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable work_;
  std::condition_variable finished_;
  const std::function<void(size_t)>* task_ = nullptr;
  size_t count_ = 0;
  size_t next_ = 0;
  size_t done_ = 0;
  std::exception_ptr failure_;
  bool stopping_ = false;
};

}  // namespace weft::io
