#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

#include "catalog/forward_table.h"
#include "catalog/keys.h"
#include "catalog/root.h"

namespace weft::catalog {

std::string SegmentKey(SegmentId id);

// The segments of a pool, which the present tree and all snapshots share.
//
// It keeps the books: an origin's live bytes are the sum of the present tree's extents that name
// it, an origin that no tree uses is dropped, and so is a segment that is home to none. What each
// disk holds follows.
class SegmentTable {
 public:
  // Whether a snapshot has a file that names the origin.
  using HoldTest = std::function<bool(const Origin&)>;

  SegmentTable(Stack& stack, Root& root) : stack_(stack), root_(root) {}

  // By the id of its shard files.
  std::optional<SegmentRecord> Find(SegmentId id) const;

  // From format 2 on, they come by rising id. The visitors may put segments, but not commit.
  void ForEach(const std::function<void(SegmentRecord)>& visit) const;
  void Scan(SegmentId from, const std::function<bool(SegmentRecord)>& visit) const;

  // By the id that extents have.
  std::optional<Origin> FindOrigin(SegmentId id) const;

  // Those at home in the segment: itself, if extents still name it, and its guests.
  std::vector<Origin> OriginsOf(const SegmentRecord& record) const;

  // Where the bytes of an extent are now. One that names no known origin is given back as it is.
  // The first throws kMalformed where the second gives nothing: its bytes were not forwarded.
  Extent Locate(const Extent& extent) const;
  std::optional<Extent> TryLocate(const Extent& extent) const;

  // Keeps the usage and the guests that the table has for it.
  void Put(SegmentRecord record);

  // From the next commit on, these ranges of the origin are read from `home`, and it has no others.
  // The home must be put before then. The origin may be a segment that only a log had.
  void Forward(SegmentId origin, SegmentId home, std::vector<MovedRange> ranges);

  // For what a measurement has found, or a count of the whole tree.
  void SetUsage(const Origin& origin, const Usage& usage);

  // For the tree. A new segment must be put before ApplyChanges.
  UsageChange& ChangeOf(SegmentId origin) { return changes_[origin]; }

  // What ChangeOf has gathered, for a tree that is edited apart from its commit.
  using UsageChanges = std::map<SegmentId, UsageChange>;
  UsageChanges TakeChanges() { return std::exchange(changes_, {}); }

  // Has ApplyChanges ask again whether any tree uses it.
  void Reconsider(SegmentId origin) { ChangeOf(origin); }

  // Roughly the memory that what ApplyChanges is yet to do will take.
  size_t pending_bytes() const;

  struct Outcome {
    std::vector<ShardKey> released;  // Shard files that nothing will refer to.
    std::vector<SegmentId> changed;  // Segments that are new, or whose usage changed.
  };

  // Brings the records up to date with the tree, right before a commit. The released files are
  // listed in the catalog too, for whoever finds that the readers have finished.
  Outcome ApplyChanges(const HoldTest& is_held);

  // Takes the lists of files that no generation from `generation` on refers to out of the catalog.
  void TakeReleased(uint64_t generation, const std::function<void(const ShardKey&)>& visit);

  // The second is for when the stack has changed by other means.
  void DropChanges();
  void DropCaches();

 private:
  struct Move {
    SegmentId origin{};
    SegmentId home{};
    std::vector<MovedRange> ranges;
  };

  std::optional<SegmentRecord> FindAsStored(SegmentId id) const;
  std::optional<Origin> FindForwarded(SegmentId id) const;
  void ApplyMove(const Move& move);
  void ApplyChange(SegmentId id, const UsageChange& change, const HoldTest& is_held);
  void Drop(const Origin& origin);
  void ChangeHome(SegmentId id, const std::function<void(SegmentRecord&)>& change);
  void Replace(const std::optional<SegmentRecord>& before,
               const std::optional<SegmentRecord>& after);
  void ListReleased();

  Stack& stack_;
  Root& root_;
  ForwardTable forwards_{stack_};
  mutable std::unordered_map<SegmentId, SegmentId> homes_;  // Of origins that were read lately.
  UsageChanges changes_;
  std::vector<Move> moves_;
  std::set<SegmentId> changed_;
  std::vector<ShardKey> released_;
};

}  // namespace weft::catalog
