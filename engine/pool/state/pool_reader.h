#pragma once

#include <string>
#include <vector>

#include "pool/state/open_pool.h"

namespace weft::pool {

// Whether a survey waits for every disk up to its deadline, or goes on soon after enough have
// answered for reading.
enum class Await : uint8_t { kAll, kEnough };

// A survey whose winning root is pinned: it holds a shared lock on that file on each disk, and
// writers keep whatever a locked root refers to.
struct PinnedSurvey {
  Survey survey;
  std::vector<io::FileRef> pins;
  Await await = Await::kAll;
};
PinnedSurvey Pin(Context& context, const std::string& pool_file, Await await = Await::kAll);

// A reader's hold on one generation. It writes nothing.
class PoolReader : public OpenPool {
 public:
  PoolReader(Context& context, PinnedSurvey pinned);

  // The first says which disks are missing. Both say if a later generation may be on them.
  void WarnOfAbsentDisks();
  void WarnIfUnproven();

  // Whether nothing has been committed since. Costs one directory listing a disk, and does not wait
  // long for any.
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
  Await await_;
};

}  // namespace weft::pool
