#pragma once

#include <poll.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace weft::mount {

// A program that works through many files sends its next request within microseconds, and to wake a
// core that has gone to sleep takes longer than the request. So after a reply, one thread stays
// awake for a moment. Any thread may call it.
class Vigil {
 public:
  // Before any request is served.
  void Watch(int device) { device_ = std::thread::hardware_concurrency() > 1 ? device : -1; }

  void AwaitRequest() {
    constexpr auto kPatience = std::chrono::microseconds(50);
    if (device_ < 0 || is_kept_.exchange(true)) return;
    const auto end = std::chrono::steady_clock::now() + kPatience;
    pollfd request{device_, POLLIN, 0};
    while (poll(&request, 1, 0) == 0 && std::chrono::steady_clock::now() < end) continue;
    is_kept_ = false;
  }

 private:
  int device_ = -1;
  std::atomic<bool> is_kept_ = false;
};

}  // namespace weft::mount
