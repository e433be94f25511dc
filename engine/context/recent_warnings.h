#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <string>

#include "io/file_system.h"

namespace weft {

// Keeps a fault that lasts from flooding the log, and lets one that returns be logged again. Any
// thread may call it.
class RecentWarnings {
 public:
  static constexpr io::Duration kSilence = std::chrono::hours(1);

  // Whether no warning with this key was given within kSilence. If so, it counts as given now.
  bool Admit(const std::string& key, io::Duration now) {
    const std::lock_guard lock(mutex_);
    if (now >= next_purge_) {
      std::erase_if(given_, [&](const auto& entry) { return now - entry.second >= kSilence; });
      next_purge_ = now + kSilence;
    }
    const auto [given, is_new] = given_.try_emplace(key, now);
    if (!is_new && now - given->second < kSilence) return false;
    given->second = now;
    return true;
  }

 private:
  std::mutex mutex_;
  std::map<std::string, io::Duration> given_;
  io::Duration next_purge_{};
};

}  // namespace weft
