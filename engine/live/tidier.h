#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "live/tidy_policy.h"
#include "pool/repair/mover.h"

namespace weft::live {

// Merges small segments, frees overwritten space, and puts scattered files back in order. It knows
// only what it has been told of, and never scans the pool: the rest is for `weft compact`. It
// leaves alone what a snapshot may hold, since a copy of that would free nothing.
class Tidier {
 public:
  using Interrupted = std::function<bool()>;

  using Window = std::pair<catalog::InodeId, uint64_t>;  // A file, and an offset in it.

  explicit Tidier(pool::PoolWriter& writer) : writer_(writer) {}

  void NoteSegment(const pool::SegmentRecord& record);

  // The first collects the parts of files that small writes may have scattered, for the second.
  static void NoteWrite(const catalog::Inode& file, ByteRange range, std::set<Window>& windows);
  void AddWindows(std::set<Window> windows);

  // False if HasWork is known to be. It touches no disk.
  bool MayHaveWork(TidyLevel level) const;

  // Needs the turn.
  bool HasWork(TidyLevel level);

  // During a turn, with nothing uncommitted. Copies about a quarter of a segment, or less if it is
  // interrupted, and commits with no sweep. Gives what the commit does.
  std::vector<segment::SegmentId> Step(TidyLevel level, const Interrupted& interrupted);

 private:
  std::vector<Untidy> Choose(TidyLevel level);
  bool Recheck(const Untidy& known);
  std::vector<pool::OwnedExtent> NextScattered();
  bool Move(pool::Packer& packer, std::span<const pool::OwnedExtent> extents,
            const Interrupted& interrupted);
  void Empty(pool::Packer& packer, std::span<const Untidy> segments,
             const Interrupted& interrupted);
  void PutInOrder(pool::Packer& packer, const Interrupted& interrupted);

  pool::PoolWriter& writer_;
  std::map<segment::SegmentId, Untidy> segments_;
  std::set<Window> windows_;
  std::set<TidyLevel> satisfied_;  // Those for which no segment is to be chosen.
  uint64_t full_bytes_ = 0;
  uint64_t free_bytes_ = 0;  // Room beside the reserve, as of the last choice.
};

}  // namespace weft::live
