// Which disks a heal reads and writes for each segment, so that several segments go side by side.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "pool/repair/step.h"
#include "pool/state/space.h"

namespace weft::pool {

// A segment that is to be healed.
struct Patient {
  SegmentRecord record;
  std::vector<ShardIndex> sound;  // Those that can be read, on disks that are well.
  std::vector<ShardIndex> moving;
};

// Gives each k disks to read, and disks to write, that no other of them uses; nothing if there is
// no such choice. One alone takes the places that there are, which may be none. It charges `space`
// for what it gives.
std::optional<Wave> PlanSideBySide(std::span<const Patient> patients, SpaceMap& space);

}  // namespace weft::pool
