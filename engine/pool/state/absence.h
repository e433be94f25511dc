// Disks that a pool has to do without, and whether to heal around them.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "pool/disks/survey.h"

namespace weft::pool {

// A member that cannot be written, for another cause than its space or this user's permissions.
bool IsOut(const Disk& disk);

// A command takes a pool that is all read-only to be so by choice.
enum class AllReadOnly : uint8_t { kByChoice, kSick };

// Of the disks that seem writable, those that are mounted read-only. Also the suspects whose label
// cannot be read from the media: a drive that has died can look well for as long as its files are
// cached. That wakes them.
std::map<DiskNumber, io::Status> FindSickDisks(io::FileSystem& files, const Survey& survey,
                                               const std::function<bool(const Disk&)>& is_suspect,
                                               AllReadOnly all_read_only = AllReadOnly::kByChoice);

// What is printed on the drives of these disks. A disk on several has their names joined by "+".
std::vector<io::Drive> IdentifyDrives(io::FileSystem& files, const std::vector<std::string>& disks);

enum class HealVerdict : uint8_t {
  kNothingToDo,
  kWait,  // For the grace time.
  kNoMajority,
  kTooManyAbsent,  // More than m, which is a cable or a controller.
  kNoOtherDisk,    // Every segment has a shard on each disk already.
  kHeal,
};

struct HealDecision {
  HealVerdict verdict = HealVerdict::kNothingToDo;
  std::vector<catalog::DiskId> disks;  // Those that are out past the grace time, and hold shards.
};

// No I/O. A disk that the root does not know to be absent has been so since `now`.
HealDecision DecideHealing(const catalog::Root& root, const Survey& survey, int64_t now_seconds,
                           int64_t grace_seconds);

// For a verdict that forbids healing: why, and what to do.
std::string Explain(HealVerdict verdict, const catalog::Root& root, const Survey& survey);

}  // namespace weft::pool
