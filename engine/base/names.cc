#include <array>

#include "weft/replication.h"
#include "weft/reports.h"
#include "weft/watch.h"

namespace weft {

std::string_view Name(ChangeKind kind) {
  constexpr std::array<std::string_view, 5> kNames = {"added", "removed", "modified", "metadata",
                                                      "renamed"};
  return kNames.at(static_cast<size_t>(kind));
}

std::string_view Name(EntryType type) {
  switch (type) {
    case EntryType::kFile:
      return "file";
    case EntryType::kDirectory:
      return "directory";
    case EntryType::kSymlink:
      return "symlink";
    case EntryType::kFifo:
      return "fifo";
    case EntryType::kSocket:
      return "socket";
    case EntryType::kBlock:
      return "block";
    case EntryType::kCharacter:
      return "character";
  }
  return "unknown";
}

std::string_view Name(PoolState state) {
  switch (state) {
    case PoolState::kHealthy:
      return "healthy";
    case PoolState::kDegraded:
      return "degraded";
    case PoolState::kDamaged:
      return "damaged";
    case PoolState::kUnavailable:
      return "unavailable";
  }
  return "unknown";
}

std::string_view Name(DiskState state) {
  switch (state) {
    case DiskState::kOk:
      return "ok";
    case DiskState::kMissing:
      return "missing";
    case DiskState::kStale:
      return "stale";
    case DiskState::kRebuilding:
      return "rebuilding";
    case DiskState::kForeign:
      return "foreign";
    case DiskState::kFailing:
      return "failing";
  }
  return "unknown";
}

std::string_view Name(EventKind kind) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"disk-failed", "disk-returned", "disk-errors", "healing", "healed", "cannot-heal", "healthy",
       "damaged", "space-low", "scrub-overdue", "test"});
  const auto index = static_cast<size_t>(kind);
  return index < kNames.size() ? kNames[index] : "unknown";
}

}  // namespace weft
