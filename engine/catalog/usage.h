// How much of a segment the trees use. These figures decide what is worth moving, and what `status`
// shows. They never decide which bytes are kept: for that, the trees themselves are read.
#pragma once

#include <cstdint>

namespace weft::catalog {

// Of the extents that name one segment.
struct Usage {
  uint64_t live_bytes = 0;      // Their sum in the present tree. It is always exact.
  uint64_t repeated_bytes = 0;  // How much of that sum clones count again.
  uint64_t held_bytes = 0;      // What snapshots have, and the present tree has not.
  bool doubtful = false;        // Those two are estimates, until they are measured.

  // The present tree used it in the generations [born, died). The second is 0 while it still does.
  uint64_t born = 0;
  uint64_t died = 0;

  bool is_used() const { return live_bytes != 0 || held_bytes != 0; }
  bool operator==(const Usage&) const = default;
};

// What one commit does to those extents.
struct UsageChange {
  uint64_t added_bytes = 0;
  uint64_t cloned_bytes = 0;  // Those of the added that the present tree had already.
  uint64_t removed_bytes = 0;
  bool lost_a_holder = false;  // A snapshot has been deleted.

  UsageChange& operator+=(const UsageChange& other);
  bool operator==(const UsageChange&) const = default;
};

// `generation` is the last that was committed, and `may_be_held` says that a snapshot is no older
// than the segment. The change removes no more than there is.
Usage Apply(Usage usage, const UsageChange& change, uint64_t generation, bool may_be_held);

// Stored bytes, each counted once.
struct Footprint {
  uint64_t tree_bytes = 0;
  uint64_t held_bytes = 0;
  uint64_t doubts = 0;  // How many of the usages behind it are doubtful.

  static Footprint Of(const Usage& usage, uint64_t stored_bytes);

  uint64_t used_bytes() const { return tree_bytes + held_bytes; }
  Footprint& operator+=(const Footprint& other);
  Footprint& operator-=(const Footprint& other);
  bool operator==(const Footprint&) const = default;
};

}  // namespace weft::catalog
