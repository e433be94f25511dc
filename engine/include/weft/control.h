#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "weft/export.h"
#include "weft/key.h"
#include "weft/reports.h"

namespace weft {

inline constexpr int kMaxThreads = 256;

struct Progress {
  std::string_view activity;  // One word, such as "storing".
  uint64_t done_bytes = 0;
  uint64_t total_bytes = 0;  // 0 while unknown.
};

// How a caller watches and steers long work. Every function may be empty; each is called on the
// thread that started the work. That may hold a pool's turn, so a function that blocks keeps other
// writers waiting, and must not wait for one of them, as by writing to the pool's mount.
struct Control {
  std::function<void(const Progress&)> progress;

  // One line about something that was worked around. It quotes names as they are.
  std::function<void(std::string_view)> warn;

  // Polled often. Once it returns true, the work stops cleanly and throws kCancelled.
  std::function<bool()> cancelled;

  // Threads that code and hash; 0 picks a number for this machine.
  int threads = 0;

  // The most bytes a second that maintenance reads from all disks together; 0 for no limit.
  uint64_t limit_bytes_per_second = 0;

  // Each fault that maintenance of a pool finds, as soon as it has tried to repair it.
  std::function<void(const Fault&)> fault;

  // Each file that maintenance of a pool finds to be hit. With this set, the report lists only the
  // first kMaxReportedLosses, so that memory does not grow with their number.
  std::function<void(const Loss&)> lost;

  Key key;  // For an encrypted pool.
};

// The I/O back end that work started now would use.
struct IoBackend {
  std::string_view name;    // "uring" or "posix".
  std::string_view reason;  // Why io_uring cannot be used, if it cannot.
};

// Throws kUnsupported if WEFT_IO names a back end that cannot run here.
WEFT_API IoBackend IoBackendInUse();

}  // namespace weft
