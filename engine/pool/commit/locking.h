// Writers take turns. The turn is an exclusive lock on the directory of every disk.
//
// Whoever is next waits at a gate, which is a lock on the catalog directory. That tells the holder
// that someone waits, and keeps it from taking the turn straight back.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "pool/disks/survey.h"

namespace weft::pool {

// How often a waiting writer tries a lock.
inline constexpr io::Duration kTurnPollInterval = std::chrono::milliseconds(10);

// A survey made while holding the turn.
struct LockedSurvey {
  Survey survey;
  std::vector<io::FileRef> locks;
};

// Takes the place of Context::Sleep. It may throw, to end the wait.
using Pause = std::function<void(io::Duration)>;

// Waits for the turn, and soon says for whom.
LockedSurvey Lock(Context& context, const std::string& pool_file, const Pause& pause = {});

// For the holder of the turn.
bool IsAnyoneWaiting(io::FileSystem& files, const Survey& survey);

}  // namespace weft::pool
