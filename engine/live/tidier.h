#ifndef WEFT_LIVE_TIDIER_H_
#define WEFT_LIVE_TIDIER_H_

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "pool/commit/packer.h"
#include "pool/commit/usage_review.h"
#include "pool/repair/extent_moves.h"
#include "pool/repair/tidy_policy.h"

namespace weft::live {

using pool::TidyLevel;

// Frees unused space, merges small segments, and puts scattered files back in order. It learns of
// segments from the mount's own commits, and from a scan of all records after another writer's.
class Tidier {
 public:
  using Interrupted = std::function<bool()>;
  using Window = std::pair<catalog::InodeId, uint64_t>;  // A file, and an offset in it.

  explicit Tidier(pool::PoolWriter& writer) : writer_(writer) {}

  void NoteSegment(const pool::SegmentRecord& record);

  // A scan that is under way is followed by another.
  void NoteOtherWriter() { wants_scan_ = true; }
  bool is_scanning() const { return scan_from_.has_value(); }
  bool has_scan_to_do() const { return wants_scan_ || scan_from_; }

  // Some thousand records of any recent generation. It needs no turn.
  void ScanSome(pool::OpenPool& pool);

  // The first collects the parts of files that small writes may have scattered, for the second.
  static void NoteWrite(const catalog::Inode& file, ByteRange range, std::set<Window>& windows);
  void AddWindows(std::set<Window> windows);

  // False if HasWork is known to be. It touches no disk.
  bool MayHaveWork(TidyLevel level) const;

  // Needs the turn.
  bool HasWork(TidyLevel level);

  struct Outcome {
    std::vector<segment::SegmentId> changed;  // What the commit gave.
    bool has_emptied = false;                 // If so, what it frees shows.
  };

  // During a turn, with nothing uncommitted. Copies about a quarter of a segment, or less if it is
  // interrupted; or else it corrects figures of usage. It commits with no sweep.
  Outcome Step(TidyLevel level, const Interrupted& interrupted);

 private:
  bool HasFiguresToCorrect(TidyLevel level) const;
  void CorrectFigures(const Interrupted& interrupted);
  std::vector<pool::Untidy> Choose(TidyLevel level);
  std::vector<pool::Untidy> ChooseKnown(TidyLevel level, uint64_t room_bytes);
  bool Recheck(const pool::Untidy& known);
  std::vector<pool::OwnedExtent> NextScattered();
  void PutInOrder(pool::Packer& packer, const Interrupted& interrupted);
  Outcome Empty(std::span<const pool::Untidy> segments, const Interrupted& interrupted);

  pool::PoolWriter& writer_;
  std::map<segment::SegmentId, pool::Untidy> segments_;
  std::set<segment::SegmentId> doubtful_;
  std::set<segment::SegmentId> stuck_;  // They could not be emptied. The next scan forgets that.
  std::set<Window> windows_;
  std::set<TidyLevel> satisfied_;  // Those for which no segment is to be chosen.
  pool::HoldReview review_;
  std::optional<segment::SegmentId> scan_from_;
  bool wants_scan_ = false;
  bool has_forgotten_ = false;  // It has met more segments than it can keep.
  bool review_is_due_ = false;
  uint64_t full_bytes_ = 0;
  uint64_t free_bytes_ = 0;  // Room beside the reserve, as of the last choice.
};

}  // namespace weft::live

#endif  // WEFT_LIVE_TIDIER_H_
