// How a mount keeps up with what other writers commit.
#pragma once

#include "live/shared.h"

namespace weft::live {

// How long a look at the disks counts: in any case, and while the host has heard of no commit.
struct Trust {
  io::Duration always;
  io::Duration if_quiet;
};
inline constexpr Trust kRecent{std::chrono::milliseconds(50), std::chrono::milliseconds(50)};
inline constexpr Trust kLatest{{}, std::chrono::milliseconds(50)};

// Gives the latest instant, after a look at the disks if the last one is too old. The first form
// returns with the lock, which it lets go of for that look.
InstantRef Follow(Shared& shared, Lane& lane, Trust trust, Lock& lock);
InstantRef Follow(Shared& shared, Lane& lane, Trust trust);

// Moves on to a generation that another writer may have made, with nothing uncommitted. It lets go
// of the lock to find out what has become of the open files.
void MoveTo(Shared& shared, Lane& lane, pool::Generation generation, Lock& lock);

}  // namespace weft::live
