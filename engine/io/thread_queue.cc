#include <algorithm>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <thread>
#include <utility>

#include "io/queue.h"
#include "io/threads.h"

namespace weft::io {
namespace {

constexpr size_t kMaxIoThreads = 32;
constexpr size_t kMaxWidenedThreads = 512;

// So many calls on one file run at once, so that a slow disk does not take every thread. Writes
// through the cache would only queue for the file's lock.
int LaneWidth(const Call& call) {
  if (call.direct) return 4;
  return call.operation == Operation::kRead ? 2 : 1;
}

class ThreadQueue final : public Queue {
 public:
  ~ThreadQueue() override {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    has_work_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void Add(CallRef call) override {
    std::unique_lock lock(mutex_);
    Lane& lane = lanes_[call->descriptor];
    if (lane.admitted >= LaneWidth(*call)) {
      lane.waiting.push_back(std::move(call));
      return;
    }
    ++lane.admitted;
    ready_.push_back(std::move(call));
    AddThreads();
    if (threads_.empty()) RunNext(lock);
    lock.unlock();
    has_work_.notify_one();
  }

  std::vector<CallRef> Collect(Duration timeout) override {
    std::unique_lock lock(mutex_);
    if (timeout > Duration::zero()) {
      has_result_.wait_for(lock, timeout, [&] { return !finished_.empty(); });
    }
    return std::exchange(finished_, {});
  }

  void Widen() override {
    const std::lock_guard lock(mutex_);
    max_threads_ = kMaxWidenedThreads;
    AddThreads();
  }

 private:
  struct Lane {
    int admitted = 0;  // Ready or running.
    std::deque<CallRef> waiting;
  };

  void AddThreads() {
    while (threads_.size() < std::min(ready_.size() + running_, max_threads_)) {
      if (!TryAddThread(threads_, [this] { Work(); })) return;
    }
  }

  void Work() {
    std::unique_lock lock(mutex_);
    while (true) {
      has_work_.wait(lock, [&] { return stopping_ || !ready_.empty(); });
      if (ready_.empty()) return;
      RunNext(lock);
    }
  }

  void RunNext(std::unique_lock<std::mutex>& lock) {
    CallRef call = std::move(ready_.front());
    ready_.pop_front();
    ++running_;
    lock.unlock();
    call->result = RunCall(*call);
    lock.lock();
    --running_;
    Lane& lane = lanes_[call->descriptor];
    if (!lane.waiting.empty()) {
      ready_.push_back(std::move(lane.waiting.front()));
      lane.waiting.pop_front();
    } else if (--lane.admitted == 0) {
      lanes_.erase(call->descriptor);
    }
    finished_.push_back(std::move(call));
    has_result_.notify_one();
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;  // Guards all below.
  std::condition_variable has_work_;
  std::condition_variable has_result_;
  std::map<int, Lane> lanes_;  // By descriptor.
  std::deque<CallRef> ready_;
  std::vector<CallRef> finished_;
  size_t max_threads_ = kMaxIoThreads;
  size_t running_ = 0;
  bool stopping_ = false;
};

}  // namespace

std::unique_ptr<Queue> OpenThreadQueue() { return std::make_unique<ThreadQueue>(); }

}  // namespace weft::io
