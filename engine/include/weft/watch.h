// What Pool::Watch takes and tells.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "weft/export.h"
#include "weft/reports.h"

namespace weft {

enum class EventKind : uint8_t {
  kDiskFailed,
  kDiskReturned,
  kDiskErrors,
  kHealing,
  kHealed,  // All data has its full protection, though a disk is absent.
  kCannotHeal,
  kHealthy,
  kDamaged,
  kSpaceLow,
  kScrubOverdue,
  kTest,
};

// "disk-failed" and so on.
WEFT_API std::string_view Name(EventKind kind);

struct Event {
  EventKind kind = EventKind::kTest;
  int64_t seconds = 0;  // When it was noticed, since 1970.
  std::string message;  // It quotes paths and errors as they are.

  bool operator==(const Event&) const = default;
};

struct WatchOptions {
  std::chrono::duration<double> interval = std::chrono::minutes(1);     // Between two checks.
  std::chrono::duration<double> heal_after = std::chrono::minutes(30);  // Of a disk's absence.
  bool heal = true;  // A disk that returns is brought up to date either way.

  // Where it remembers what it has told. By default, the pool file's name with ".watch" added.
  std::string state_file;

  // Returns whether the event has been delivered. If not, it comes again after the next check.
  std::function<bool(const Event&, const PoolStatus&)> on_event;

  // After each check. The status is as of the last change that a check has noticed.
  std::function<void(const PoolStatus&)> on_check;
};

}  // namespace weft
