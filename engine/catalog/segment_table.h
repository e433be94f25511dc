#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "catalog/keys.h"
#include "catalog/root.h"
#include "catalog/stack.h"

namespace weft::catalog {

// The segments of a pool, which the present tree and all snapshots share.
//
// It keeps the books: a segment's live bytes are the sum of the present tree's extents in it, one
// that nothing uses is dropped, and what each disk holds follows.
class SegmentTable {
 public:
  // Whether a snapshot has a file in the segment.
  using HoldTest = std::function<bool(const SegmentRecord&)>;

  SegmentTable(Stack& stack, Root& root) : stack_(stack), root_(root) {}

  // By the id of its shard files.
  std::optional<SegmentRecord> Find(SegmentId id) const;

  // By the id that an extent has. The second throws kMalformed if there is none.
  std::optional<SegmentRecord> FindByExtent(SegmentId extent_id) const;
  SegmentRecord Resolve(SegmentId extent_id) const;

  // In format 2 they come by rising id. The visitors may put segments, but not commit.
  void ForEach(const std::function<void(SegmentRecord)>& visit) const;
  void Scan(SegmentId from, const std::function<bool(SegmentRecord)>& visit) const;

  // Keeps the live bytes and the generations that the table has for it.
  void Put(SegmentRecord record);

  // `copy` has the same bytes at the same offsets, in new shard files, and takes the other's place.
  void Recode(const SegmentRecord& old, SegmentRecord copy);

  // For the tree. The segment must be put before ApplyLiveByteChanges.
  void AddLiveBytes(SegmentId extent_id, int64_t bytes) { live_changes_[extent_id] += bytes; }

  // What AddLiveBytes has been told, for a tree that is edited apart from its commit.
  using LiveByteChanges = std::map<SegmentId, int64_t>;
  LiveByteChanges TakeLiveByteChanges() { return std::exchange(live_changes_, {}); }

  // Has ApplyLiveByteChanges ask again whether a snapshot holds it.
  void Reconsider(const SegmentRecord& record) { AddLiveBytes(record.extent_id(), 0); }

  struct Outcome {
    std::vector<ShardKey> released;  // Shard files that nothing will refer to.
    std::vector<SegmentId> changed;  // Segments that are new, or whose live bytes changed.
  };

  // Brings the records up to date with the tree, right before a commit. The released files are
  // listed in the catalog too, for whoever finds that the readers have finished.
  Outcome ApplyLiveByteChanges(const HoldTest& is_held);

  // Takes the lists of files that no generation from `generation` on refers to out of the catalog.
  void TakeReleased(uint64_t generation, const std::function<void(const ShardKey&)>& visit);

  void DropChanges();

 private:
  void Replace(const std::optional<SegmentRecord>& before,
               const std::optional<SegmentRecord>& after);
  void ListReleased();

  Stack& stack_;
  Root& root_;
  LiveByteChanges live_changes_;
  std::vector<ShardKey> released_;
};

}  // namespace weft::catalog
