#pragma once

#include <string>
#include <utility>
#include <vector>

#include "pool/state/open_pool.h"

namespace weft::pool {

// Whether a survey waits for every disk up to its deadline, or goes on soon after enough have
// answered for reading.
enum class Await : uint8_t { kAll, kEnough };

// One generation of a pool, as a value that any thread may read, copy or drop. Its root is pinned:
// it holds a shared lock on that file on each disk, and writers keep what a locked root refers to.
struct Generation {
  Survey survey;
  std::vector<io::FileRef> pins;
  Await await = Await::kAll;
  bool reads_log = false;
};
// The first shows all that a mount has acknowledged, and the second only what is committed.
Generation Pin(Context& context, const std::string& pool_file, Await await = Await::kAll);
Generation PinCommitted(Context& context, const std::string& pool_file, Await await = Await::kAll);

// Whether nothing has been committed since the survey. IsLogCurrent tells the rest. Costs one
// directory listing a disk, and does not wait long for any.
bool IsCurrent(io::FileSystem& files, const Survey& survey);

// The first says which disks are missing. Both say if a later generation may be on them.
void WarnOfAbsentDisks(Context& context, const Survey& survey, const catalog::Root& root);
void WarnIfUnproven(Context& context, const Survey& survey, const catalog::Root& root);

// A reader's hold on one generation. It writes nothing.
class PoolReader : public OpenPool {
 public:
  PoolReader(Context& context, Generation pinned,
             std::shared_ptr<catalog::PageCache> cache = nullptr);

  void WarnOfAbsentDisks() { pool::WarnOfAbsentDisks(context(), survey(), root()); }
  void WarnIfUnproven() { pool::WarnIfUnproven(context(), survey(), root()); }
  bool IsCurrent();

  // Moves to the latest generation. References to disks and to the tree end.
  void Refresh();

  // Lets the generation go. Nothing may be read before the next Refresh.
  void Unpin();

  // The same, but whoever takes these keeps the generation.
  std::vector<io::FileRef> TakePins() { return std::exchange(pins_, {}); }

  // For the holder of the turn, whom no sweep can overtake.
  std::vector<io::FileRef> PinUnderLock();

 protected:
  void KeepPinned() { pins_ = PinUnderLock(); }

 private:
  std::vector<io::FileRef> pins_;
  Await await_;
  bool reads_log_;
};

}  // namespace weft::pool
