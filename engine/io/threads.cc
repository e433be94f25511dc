#include "io/threads.h"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <exception>
#include <utility>

namespace weft::io {
namespace {

constexpr size_t kMaxTasksAtOnce = 8;

}  // namespace

void TryAddThread(std::vector<std::thread>& threads, std::function<void()> work) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  try {
    threads.emplace_back(std::move(work));
  } catch (const std::exception&) {
    // Those that run already do the work, or else the caller.
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

void RunOnThreads(size_t count, const std::function<void(size_t)>& task) {
  std::vector<std::exception_ptr> failures(count);
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = next++; i < count; i = next++) {
      try {
        task(i);
      } catch (...) {
        failures[i] = std::current_exception();
      }
    }
  };
  std::vector<std::thread> threads;
  for (size_t i = 1; i < std::min(count, kMaxTasksAtOnce); ++i) {
    TryAddThread(threads, std::ref(work));
  }
  work();
  for (std::thread& thread : threads) thread.join();
  for (size_t i = 0; i < count; ++i) {
    if (failures[i]) task(i);
  }
}

}  // namespace weft::io
