#pragma once

#include <memory>
#include <mutex>

#include "pool/disks/survey.h"

namespace weft::live {

// What a mount needs of the program around it. The real one has threads that sleep; the simulator's
// runs the upkeep in their place. Any thread may call it.
class Host {
 public:
  virtual ~Host() = default;

  virtual std::unique_ptr<io::FileSystem> OpenFileSystem() = 0;

  // Lets go of the lock until NoteProgress, and for a fraction of a second at most.
  virtual void AwaitProgress(std::unique_lock<std::mutex>& lock) = 0;
  virtual void NoteProgress() = 0;

  // Has Upkeep::Step called soon, and again if it is running now.
  virtual void WakeUpkeep() = 0;

  // A way to learn of commits that is cheaper than listing each disk. The first returns whether it
  // works for these disks. The second never blocks, and tells of each commit once.
  virtual bool Listen(io::FileSystem&, const pool::Survey&) { return false; }
  virtual bool HeardCommit() { return true; }
};

}  // namespace weft::live
