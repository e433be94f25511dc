#include "io/disk_set.h"

#include <algorithm>

namespace weft::io {

void DiskSet::NoteOverdue(const std::string& disk, const void* call, Duration waited,
                          std::function<bool()> has_returned) {
  const std::lock_guard lock(mutex_);
  calls_[{disk, call}] = {waited, std::move(has_returned)};
  has_any_ = true;
}

std::optional<Duration> DiskSet::Overdue(const std::string& disk) {
  std::optional<Duration> longest;
  if (!has_any_) return longest;
  const std::lock_guard lock(mutex_);
  std::erase_if(calls_, [](const auto& entry) { return entry.second.has_returned(); });
  has_any_ = !calls_.empty();
  for (const auto& [key, call] : calls_) {
    if (key.first == disk) longest = std::max(longest.value_or(call.waited), call.waited);
  }
  return longest;
}

}  // namespace weft::io
