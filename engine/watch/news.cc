#include "watch/news.h"

#include <fmt/format.h>

#include <algorithm>

namespace weft::watch {
namespace {

// The warning comes below the first, and can come again once there has been the second.
constexpr double kLowSpaceShare = 0.10;
constexpr double kAmpleSpaceShare = 0.15;

// The timer scrubs once a month, which may take days.
constexpr int64_t kScrubOverdueDays = 45;

constexpr int64_t kErrorIntervalSeconds = 60 * 60;

// Such as "failed 0123456789abcdef".
std::string Condition(std::string_view what, const std::vector<catalog::DiskId>& disks) {
  std::string condition(what);
  for (const catalog::DiskId disk : disks) condition += " " + catalog::ToString(disk);
  return condition;
}

std::string DescribeTolerance(int tolerates) {
  if (tolerates == 0) return "no more disks may be lost";
  return fmt::format("{} more disk{} may be lost", tolerates, tolerates == 1 ? "" : "s");
}

template <typename Predicate>
std::string NamesOf(const Sight& sight, const Predicate& is_named) {
  std::string names;
  for (const DiskSight& disk : sight.disks) {
    if (is_named(disk)) names += (names.empty() ? "" : ", ") + disk.name;
  }
  return names;
}

}  // namespace

void News::Tell(EventKind kind, std::string message) {
  if (memory_.undelivered.size() >= kMaxUndelivered) memory_.undelivered.pop_front();
  memory_.undelivered.push_back({kind, now_, std::move(message)});
}

bool News::TellOnce(const std::string& condition, EventKind kind, std::string message) {
  if (!memory_.told.emplace(condition, now_).second) return false;
  Tell(kind, std::move(message));
  return true;
}

bool News::Forget(const std::string& condition) { return memory_.told.erase(condition) != 0; }

std::optional<int64_t> News::FailedSince(catalog::DiskId disk) const {
  const auto told = memory_.told.find(Condition("failed", {disk}));
  return told == memory_.told.end() ? std::nullopt : std::optional(told->second);
}

void News::Review(const Sight& sight) {
  if (sight.blindness) {
    TellOnce("blind", EventKind::kDiskFailed, *sight.blindness);
    return ReviewHealth(sight);
  }
  if (Forget("blind")) Tell(EventKind::kDiskReturned, "the pool can be read again");
  for (const DiskSight& disk : sight.disks) {
    if (disk.fault) {
      TellOnce(Condition("failed", {disk.id}), EventKind::kDiskFailed,
               fmt::format("{} is not usable: {}; {}", disk.name, *disk.fault,
                           DescribeTolerance(sight.tolerates)));
    }
    ReviewDisk(disk);
  }
  // What it has told of a disk that has left the pool, or of healing one that is back, is over.
  const auto is_over = [&](const auto& told) {
    const std::string& condition = told.first;
    for (size_t blank = 0; (blank = condition.find(' ', blank + 1)) != condition.npos;) {
      const catalog::DiskId id{catalog::ParseId(condition.substr(blank + 1, 16)).value_or(0)};
      const auto disk = std::ranges::find(sight.disks, id, &DiskSight::id);
      if (disk == sight.disks.end() || (!disk->fault && !condition.starts_with("errors")))
        return true;
    }
    return false;
  };
  std::erase_if(memory_.told, is_over);
  std::erase_if(memory_.errors, [&](const auto& one) {
    return std::ranges::count(sight.disks, one.first, &DiskSight::id) == 0;
  });
  if (!sight.obstacle.empty()) {
    TellOnce(Condition("cannot-heal", sight.healing.disks), EventKind::kCannotHeal, sight.obstacle);
  }
  ReviewUpkeep(sight);
  ReviewHealth(sight);
}

void News::ReviewDisk(const DiskSight& disk) {
  if (!disk.fault && Forget(Condition("failed", {disk.id}))) {
    Tell(EventKind::kDiskReturned, disk.name + " is usable again");
  }
  const std::string condition = Condition("errors", {disk.id});
  const auto told = memory_.told.find(condition);
  if (told != memory_.told.end() && std::abs(now_ - told->second) >= kErrorIntervalSeconds)
    Forget(condition);
  const auto [read, write, checksum] = disk.errors;
  uint64_t& known = memory_.errors[disk.id];
  if (read + write + checksum <= known) return;
  const std::string message =
      fmt::format("{} has new errors, and has had {} in reading, {} in writing and {} in checksums",
                  disk.name, read, write, checksum);
  if (disk.fault || TellOnce(condition, EventKind::kDiskErrors, message))
    known = read + write + checksum;
}

void News::ReviewUpkeep(const Sight& sight) {
  if (sight.free_share && *sight.free_share >= kAmpleSpaceShare) Forget("space");
  if (sight.free_share && *sight.free_share < kLowSpaceShare) {
    TellOnce(
        "space", EventKind::kSpaceLow,
        fmt::format("only {:.0f}% of the pool is free or reclaimable; delete files or snapshots, "
                    "or use `weft add-disk`",
                    100 * *sight.free_share));
  }
  const int64_t days = (now_ - sight.scrubbed.value_or(now_)) / kDaySeconds;
  if (days < kScrubOverdueDays) {
    Forget("scrub");
    return;
  }
  TellOnce("scrub", EventKind::kScrubOverdue,
           fmt::format("no scrub has finished for {} days; run `weft scrub`", days));
}

void News::ReviewHealth(const Sight& sight) {
  constexpr std::string_view kDamage = "some data cannot be read; `weft status` says what to do";
  const std::string failed =
      NamesOf(sight, [](const DiskSight& disk) { return disk.fault.has_value(); });
  if (sight.state == PoolState::kDamaged)
    TellOnce("damaged", EventKind::kDamaged, std::string(kDamage));
  if (sight.state < PoolState::kDamaged) Forget("damaged");
  if (sight.state == PoolState::kHealthy) {
    if (Forget("unhealthy")) Tell(EventKind::kHealthy, "the pool is healthy again");
    memory_.reminded = 0;
    return;
  }
  // A pool that is only being brought up to date for a moment is no news.
  if (!failed.empty() || sight.state != PoolState::kDegraded)
    memory_.told.emplace("unhealthy", now_);
  if (memory_.reminded == 0 || memory_.reminded > now_) memory_.reminded = now_;
  if (now_ - memory_.reminded < kDaySeconds) return;
  memory_.reminded = now_;
  memory_.told.emplace("unhealthy", now_);
  if (sight.state == PoolState::kDamaged)
    return Tell(EventKind::kDamaged, fmt::format("reminder: {}", kDamage));
  Tell(EventKind::kDiskFailed,
       "reminder: " +
           sight.blindness.value_or(fmt::format(
               "{}, and {}; see `weft status`",
               failed.empty() ? "the pool is degraded" : "the pool is still without " + failed,
               DescribeTolerance(sight.tolerates))));
}

void News::NoteHealing(const Sight& sight) {
  const std::vector<catalog::DiskId>& disks = sight.healing.disks;
  const std::string names = NamesOf(
      sight, [&](const DiskSight& disk) { return std::ranges::count(disks, disk.id) != 0; });
  TellOnce(Condition("healing", disks), EventKind::kHealing,
           fmt::format("reconstructing the shards of {} on the other disks", names));
}

void News::NoteHealed(const std::vector<catalog::DiskId>& disks, int tolerates,
                      const std::string& failure) {
  if (!memory_.told.contains(Condition("healing", disks))) return;  // One of them is back.
  if (failure.empty()) {
    TellOnce(Condition("healed", disks), EventKind::kHealed,
             "healing has finished, and " + DescribeTolerance(tolerates));
  } else {
    TellOnce(Condition("cannot-heal", disks), EventKind::kCannotHeal, failure);
  }
}

}  // namespace weft::watch
