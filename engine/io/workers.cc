#include "io/workers.h"

#include <algorithm>
#include <utility>

#include "io/threads.h"

namespace weft::io {

Workers::~Workers() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Workers::ForEach(size_t count, const std::function<void(size_t)>& task) {
  while (threads_.size() + 1 < std::min(count, wanted_threads_)) {
    if (!TryAddThread(threads_, [this] { Serve(); })) wanted_threads_ = threads_.size() + 1;
  }
  std::unique_lock lock(mutex_);
  task_ = &task;
  count_ = count;
  next_ = done_ = 0;
  if (count > 1) work_.notify_all();
  RunTasks(lock);
  finished_.wait(lock, [this] { return done_ == count_; });
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Workers::Serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    work_.wait(lock, [this] { return stopping_ || next_ < count_; });
    if (stopping_) return;
    RunTasks(lock);
    if (done_ == count_) finished_.notify_one();
  }
}

void Workers::RunTasks(std::unique_lock<std::mutex>& lock) {
  while (next_ < count_) {
    const size_t index = next_++;
    std::exception_ptr failure;
    lock.unlock();
    try {
      (*task_)(index);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (failure) failure_ = failure;
    ++done_;
  }
}

}  // namespace weft::io
