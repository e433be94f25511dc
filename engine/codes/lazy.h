#pragma once

#include <mutex>
#include <optional>

namespace weft::codes {

// A value that the first thread to need it computes. If that throws, the next tries again.
template <typename Value>
class Lazy {
 public:
  template <typename Compute>
  const Value& Get(Compute compute) {
    const std::lock_guard lock(mutex_);
    if (!value_) value_.emplace(compute());
    return *value_;
  }

 private:
  std::mutex mutex_;
  std::optional<Value> value_;
};

}  // namespace weft::codes
