#pragma once

#include <sys/types.h>

#include <atomic>
#include <functional>
#include <memory>

#include "io/disk_watch.h"

namespace weft::io {

// Threads for calls that may never return. While calls are quick, one thread makes them all, and
// the two sides hand over without sleeping. Others start only when a call has had to wait behind a
// slow one. Idle threads sleep.
class CallThreads {
 public:
  // It owns all that it uses, and counts its progress in the argument. What it captures is
  // destroyed on its thread, before it counts as returned.
  using Work = std::function<void(std::atomic<uint64_t>& progress)>;

  CallThreads();
  CallThreads(const CallThreads&) = delete;
  CallThreads& operator=(const CallThreads&) = delete;

  // Waits for nothing. Each thread ends when it finds no more work.
  ~CallThreads();

  // Any thread may call it. `work` must not throw. If the process may have no more threads, Await
  // runs it.
  PendingCallRef Start(Work work);

 private:
  class Crew;
  class StartedCall;

  std::shared_ptr<Crew> crew_;
  pid_t process_;
};

}  // namespace weft::io
