#include "io/call_threads.h"

#include <sched.h>
#include <unistd.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "io/threads.h"

namespace weft::io {
namespace {

using SteadyClock = std::chrono::steady_clock;

// Longer than a sleeping core takes to wake, so that the two sides get into step.
constexpr Duration kSpin = std::chrono::microseconds(100);

// A call that has waited this long for a thread gets its own.
constexpr Duration kSpreadAfter = std::chrono::milliseconds(1);

// It gives up at once if the other side shares this core, since that could not run meanwhile.
template <typename Condition>
bool SpinUntil(const std::atomic<int>& other_core, const Condition& condition) {
  const auto end = SteadyClock::now() + kSpin;
  while (!condition()) {
    if (other_core == sched_getcpu() || SteadyClock::now() > end) return false;
  }
  return true;
}

}  // namespace

class CallThreads::Crew : public std::enable_shared_from_this<Crew> {
 public:
  struct Item {
    Work work;
    std::atomic<uint64_t> progress = 0;
    std::atomic<bool> returned = false;
    SteadyClock::time_point added = SteadyClock::now();
  };

  void Add(std::shared_ptr<Item> item) {
    caller_core_ = sched_getcpu();
    std::unique_lock lock(mutex_);
    queue_.push_back(std::move(item));
    if (threads_ == 0) AddThread();
    const bool wake = queue_.size() == 1 && spinning_ == 0;
    lock.unlock();
    ++added_;
    if (wake) has_work_.notify_one();
  }

  bool Await(Item& item, Duration timeout) {
    const auto returned = [&] { return item.returned.load(); };
    if (timeout <= Duration::zero()) return returned();
    const auto end = SteadyClock::now() + timeout;
    if (SpinUntil(worker_core_, returned)) return true;
    std::unique_lock lock(mutex_);
    if (threads_ != 0 && has_result_.wait_until(lock, item.added + kSpreadAfter, returned)) {
      return true;
    }
    Spread(lock);
    return has_result_.wait_until(lock, end, returned);
  }

  void Stop() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    Spread(lock);
    ++added_;
    has_work_.notify_all();
  }

 private:
  bool AddThread() {
    std::vector<std::thread> added;
    if (!TryAddThread(added, [crew = shared_from_this()] { crew->Serve(); })) return false;
    added.front().detach();
    ++threads_;
    return true;
  }

  // Sees to it that each waiting item has a thread.
  void Spread(std::unique_lock<std::mutex>& lock) {
    if (queue_.empty()) return;
    while (threads_ - busy_ < queue_.size() && AddThread()) continue;
    has_work_.notify_all();
    while (threads_ == 0 && !queue_.empty()) RunNext(lock);
  }

  void RunNext(std::unique_lock<std::mutex>& lock) {
    const std::shared_ptr<Item> item = std::move(queue_.front());
    queue_.pop_front();
    ++busy_;
    lock.unlock();
    worker_core_ = sched_getcpu();
    std::exchange(item->work, nullptr)(item->progress);
    lock.lock();
    --busy_;
    item->returned = true;
  }

  void Serve() {
    std::unique_lock lock(mutex_);
    while (true) {
      has_work_.wait(lock, [&] { return stopping_ || !queue_.empty(); });
      if (queue_.empty()) break;
      RunNext(lock);
      const bool spins = queue_.empty() && spinning_ == 0 && !stopping_;
      const uint64_t added = added_;
      spinning_ += spins ? 1 : 0;
      lock.unlock();
      has_result_.notify_all();
      if (spins) SpinUntil(caller_core_, [&] { return added_ != added; });
      lock.lock();
      spinning_ -= spins ? 1 : 0;
    }
    --threads_;
  }

  std::atomic<uint64_t> added_ = 0;
  std::atomic<int> caller_core_ = -1;
  std::atomic<int> worker_core_ = -1;

  std::mutex mutex_;  // Guards all below.
  std::condition_variable has_work_;
  std::condition_variable has_result_;
  std::deque<std::shared_ptr<Item>> queue_;
  size_t threads_ = 0;
  size_t busy_ = 0;
  int spinning_ = 0;
  bool stopping_ = false;
};

class CallThreads::StartedCall final : public PendingCall {
 public:
  StartedCall(std::shared_ptr<Crew> crew, Work work) : crew_(std::move(crew)) {
    item_->work = std::move(work);
    crew_->Add(item_);
  }

  bool Await(Duration timeout) override { return crew_->Await(*item_, timeout); }
  uint64_t progress() const override { return item_->progress; }

 private:
  std::shared_ptr<Crew> crew_;
  std::shared_ptr<Crew::Item> item_ = std::make_shared<Crew::Item>();
};

CallThreads::CallThreads() : crew_(std::make_shared<Crew>()), process_(getpid()) {}

CallThreads::~CallThreads() {
  if (process_ == getpid()) crew_->Stop();
}

PendingCallRef CallThreads::Start(Work work) {
  // A child of fork has none of the threads.
  if (const pid_t process = getpid(); process_ != process) {
    process_ = process;
    crew_ = std::make_shared<Crew>();
  }
  return std::make_shared<StartedCall>(crew_, std::move(work));
}

}  // namespace weft::io
