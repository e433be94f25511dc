#pragma once

#include <string>
#include <vector>

#include "pool/state/open_pool.h"

namespace weft::pool {

// A survey whose winning root is pinned: it holds a shared lock on that file on each disk, and
// writers keep whatever a locked root refers to.
struct PinnedSurvey {
  Survey survey;
  std::vector<io::FileRef> pins;
};
PinnedSurvey Pin(Context& context, const std::string& pool_file);

// A reader's hold on one generation. It writes nothing.
class PoolReader : public OpenPool {
 public:
  PoolReader(Context& context, PinnedSurvey pinned);

  // The first says which disks are missing. Both say if a later generation may be on them.
  void WarnOfAbsentDisks();
  void WarnIfUnproven();

  // Whether nothing has been committed since. Costs one directory listing a disk.
  bool IsCurrent();

  // Moves to the latest generation. References to disks and to the tree end.
  void Refresh();

  // Lets the generation go. Nothing may be read before the next Refresh.
  void Unpin();

  // Whoever keeps these keeps this generation's files, also after this has moved on.
  const std::vector<io::FileRef>& pins() const { return pins_; }

 protected:
  // For a writer, whom no sweep can overtake.
  void PinUnderLock();

 private:
  std::vector<io::FileRef> pins_;
};

}  // namespace weft::pool
