#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "context/context.h"
#include "pool/state/pool_reader.h"
#include "watch/news.h"

namespace weft::watch {

// Work that writes to the pool, and may take hours. It runs beside the checks.
struct Chore {
  enum class Kind : uint8_t { kNoteAbsence, kCatchUp, kHeal };

  Kind kind = Kind::kCatchUp;
  std::vector<catalog::DiskId> disks;  // To heal.
};

struct ChoreOutcome {
  int tolerates = 0;
  std::string failure;     // Empty if it has done all that it was for.
  bool is_healed = false;  // All data has its full protection.
};

// It throws only for a bug, or if it is cancelled.
ChoreOutcome Run(Context& context, const std::string& pool_file, const Chore& chore);

// All of Pool::Watch but its sleep and its second thread.
//
// A check reads labels and the root, which the kernel has cached, so it wakes no disk and its cost
// does not depend on the size of the pool. It takes a full status, and reads each disk's media,
// only when something has changed, and once a day.
class Watcher {
 public:
  // Throws for bad options, and if the pool file cannot be read.
  Watcher(Context& context, std::string pool_file, WatchOptions options);

  // Looks at the pool, and delivers what there is to tell. It gives no chore while one is running.
  std::optional<Chore> Check();
  void Finish(const Chore& chore, const ChoreOutcome& outcome);

 private:
  // If any of this changes, the pool may have.
  struct Signature {
    std::vector<std::string> disks;
    std::vector<uint64_t> counts;

    bool operator==(const Signature&) const = default;
  };

  Sight Look();
  void Probe(pool::PoolReader& pool);
  void DescribeDisks(pool::PoolReader& pool, Sight& sight);
  void RefreshStatus(pool::PoolReader& pool, Signature signature);
  std::optional<Chore> ChooseChore(const Sight& sight);
  void Deliver();
  void Save();
  int64_t Now() { return context_.files().WallTime().seconds; }

  Context& context_;
  const std::string pool_file_;
  const WatchOptions options_;
  std::string state_file_;
  Memory memory_;
  Memory saved_;

  PoolStatus status_;
  Signature signature_;
  io::Duration next_status_{};                   // The earliest for a mere commit.
  std::optional<io::Duration> next_daily_read_;  // None at first.
  std::set<catalog::DiskId> unreadable_;
  std::vector<std::vector<std::string>> devices_;

  bool has_chore_ = false;
  bool may_write_ = false;         // It has a majority, and no other command is repairing.
  bool lacks_absence_ = false;     // The root does not know of a disk that is out.
  bool has_tried_repair_ = false;  // Since the disks last changed.
  std::map<Chore::Kind, std::pair<io::Duration, io::Duration>>
      retries_;  // When, and the last pause.
};

}  // namespace weft::watch
