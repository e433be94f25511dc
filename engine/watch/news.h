// What is worth telling of a pool, and once only. No I/O.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pool/state/absence.h"
#include "watch/memory.h"

namespace weft::watch {

inline constexpr int64_t kDaySeconds = 24 * 60 * 60;

struct DiskSight {
  catalog::DiskId id{};
  std::string name;                  // Its path, model and serial number.
  std::optional<std::string> fault;  // Why it is out, if it is.
  ErrorCounts errors;
};

// What one check has found.
struct Sight {
  std::optional<std::string> blindness;  // Why the pool cannot be read. Nothing else is known then.
  std::vector<DiskSight> disks;
  PoolState state = PoolState::kUnavailable;
  int tolerates = 0;

  pool::HealDecision healing;
  std::string obstacle;  // If its verdict forbids healing.

  std::optional<double> free_share;  // Unknown while a disk is out.
  std::optional<int64_t> scrubbed;   // Or when the pool was made. None for an empty pool.
};

// Adds events to a memory, which says what has been told already.
class News {
 public:
  News(Memory& memory, int64_t now_seconds) : memory_(memory), now_(now_seconds) {}

  void Review(const Sight& sight);

  // Around a heal of these disks. `failure` is empty if it has moved all their shards.
  void NoteHealing(const Sight& sight);
  void NoteHealed(const std::vector<catalog::DiskId>& disks, int tolerates,
                  const std::string& failure);

  // When it first saw the disk to be out, if it still is.
  std::optional<int64_t> FailedSince(catalog::DiskId disk) const;

 private:
  void Tell(EventKind kind, std::string message);
  bool TellOnce(const std::string& condition, EventKind kind, std::string message);
  bool Forget(const std::string& condition);
  void ReviewDisk(const DiskSight& disk);
  void ReviewUpkeep(const Sight& sight);
  void ReviewHealth(const Sight& sight);

  Memory& memory_;
  int64_t now_;
};

}  // namespace weft::watch
