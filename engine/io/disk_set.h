#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "io/file_system.h"

namespace weft::io {

// What the file systems of one mount know about its disks: which of them have kept a reader waiting
// and have still not answered. A reader that can do without such a disk sends it nothing, so a disk
// that hangs costs one wait and one thread in all. Any thread may call it.
class DiskSet {
 public:
  // `call` identifies it among that disk's calls. `has_returned` runs on any thread.
  void NoteOverdue(const std::string& disk, const void* call, Duration waited,
                   std::function<bool()> has_returned);

  // The longest wait that has been noted for a call that has not returned.
  std::optional<Duration> Overdue(const std::string& disk);

 private:
  struct Call {
    Duration waited{};
    std::function<bool()> has_returned;
  };

  std::atomic<bool> has_any_ = false;
  std::mutex mutex_;
  std::map<std::pair<std::string, const void*>, Call> calls_;
};

}  // namespace weft::io
