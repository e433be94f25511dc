// Turns a stack's changes into a run, and merges runs so that they stay few.
//
// Sizes grow geometrically, so an item is rewritten few times. A merge that is too large for one
// commit goes on in pieces over many, each of which pays in proportion to what it adds. Readers use
// the inputs until the last piece is written.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "catalog/root.h"
#include "catalog/run_builder.h"
#include "catalog/stack.h"

namespace weft::catalog {

struct MergeOptions {
  uint64_t piece_bytes = 0;
  uint64_t room_bytes = UINT64_MAX;  // What merging may write on each disk.
  bool thorough = false;             // Work towards a single run, with nothing deleted in it.
};

// How the two stacks differ.
struct StackRules {
  uint64_t held_generation = 0;                        // That of the newest snapshot of it.
  bool (*is_foreign)(std::string_view key) = nullptr;  // Merges drop these keys.
};

// The index of the oldest run that is worth merging with all newer ones and `new_bytes` more, where
// that reads at most `max_bytes`; runs.size() if none is. A snapshot keeps the runs that were born
// by `held_generation`, so merging those frees nothing, and waits until more have piled up.
size_t ChooseMerge(std::span<const Run> runs, uint64_t new_bytes, uint64_t held_generation,
                   uint64_t max_bytes);

// The same for a thorough merge, with no changes.
size_t ChooseThoroughMerge(std::span<const Run> runs, uint64_t held_generation);

// Writes the changes of a stack that is `before` on the disks, and gives what it is in `next`. The
// runs that have a damaged table are left as they are, and so are those below them.
StackRef WriteChanges(const Stack& stack, const MergeOptions& options, const StackRules& rules,
                      const TableOutput& output, const Root& next, StackRef before);

}  // namespace weft::catalog
