// What a mount's upkeep does next, as a pure function: the one policy for commits and turns.
#pragma once

#include <cstdint>
#include <optional>

#include "io/file_system.h"

namespace weft::live {

struct Workload {
  bool has_turn = false;
  bool others_wait = false;
  io::Duration share_end{};  // From then on, they get the turn however busy the mount is.
  bool may_write = false;
  bool stopping = false;

  bool edits_wait = false;
  bool room_is_wanted = false;
  bool has_parcels = false;
  bool has_unsealed = false;
  bool batch_is_full = false;
  bool has_log = false;
  std::optional<io::Duration> first_unsealed_change;
  io::Duration last_change{};
  io::Duration last_use{};

  size_t syncs = 0;              // Callers that wait for a commit,
  size_t expected_syncs = 0;     // how many there were around the last one,
  io::Duration sync_wait_end{};  // and until when the others may join.

  bool may_reap = false;
  bool may_tidy_when_busy = false;
  bool may_tidy_when_idle = false;
  bool may_repair = false;
  io::Duration next_chore{};
  std::optional<io::Duration> next_scan;   // None if there is nothing to scan,
  std::optional<io::Duration> next_sweep;  // or to sweep.

  bool has_open_files = false;
  bool is_pinned = false;
  bool has_lanes = false;
  io::Duration next_follow{};
};

enum class Action : uint8_t {
  kWait,
  kTakeTurn,
  kWriteData,
  kSync,
  kCommit,
  kEndTurn,
  kFreeSpace,
  kReap,
  kTidyWhenBusy,
  kTidyWhenIdle,
  kSweep,
  kScan,
  kRepair,
  kFollow,
  kUnpin,
  kStop,
};

struct Decision {
  Action action = Action::kWait;
  std::optional<io::Duration> wait;  // For kWait: how long at most. None means until woken.
};

Decision NextAction(const Workload& load, io::Duration now);

}  // namespace weft::live
