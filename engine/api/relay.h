#pragma once

#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "weft/control.h"

namespace weft::api {

// Keeps a Control's functions on the thread that made this, for work that passes to a watchdog's
// thread and back. A warning from there is passed on later. The threads never work at once.
class Relay {
 public:
  explicit Relay(const Control& given) : given_(given), relayed_(given) {
    relayed_.warn = [this](std::string_view line) {
      held_.emplace_back(line);
      PassOn();
    };
    relayed_.cancelled = [this] { return PassOn() && given_.cancelled && given_.cancelled(); };
    if (!given.progress) return;
    relayed_.progress = [this](const Progress& progress) {
      if (PassOn()) given_.progress(progress);
    };
  }
  Relay(const Relay&) = delete;

  const Control& control() const { return relayed_; }

  // False on another thread.
  bool PassOn() {
    if (std::this_thread::get_id() != owner_) return false;
    for (const std::string& line : std::exchange(held_, {})) {
      if (given_.warn) given_.warn(line);
    }
    return true;
  }

 private:
  const Control& given_;
  Control relayed_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::vector<std::string> held_;
};

}  // namespace weft::api
