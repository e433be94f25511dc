#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <optional>

#include "pool/commit/pool_writer.h"

namespace weft::pool {

using TimeLimit = std::optional<std::chrono::duration<double>>;

// Throws kInvalidArgument unless it is absent or above zero.
void CheckTimeLimit(TimeLimit limit);

// Decides when maintenance lets go of the turn: for a writer who waits, and to keep to the limit on
// reading. During a turn it reads on credit, a segment at least, and sleeps that off afterwards.
//
// After any call that lets go, references to disks and to the tree have ended, and whatever was
// planned has to be checked again.
class Pacer {
 public:
  // The limit on reading ends with the time limit, so that the last segment is soon done.
  explicit Pacer(PoolWriter& writer, TimeLimit time_limit = {});

  PoolWriter& writer() { return writer_; }
  bool IsOutOfTime();

  // Whether it has read so much on credit that it should sleep.
  bool OwesSleep();

  // Whether to start no more work before the next Pause.
  bool IsStepOver();

  // Comes between steps. With the turn it commits, lets go, sleeps and takes the turn again, if
  // there is a reason to. Without it, it moves its pin to the latest generation.
  void Pause();

  // Does slow work that only reads, without the turn. Everything has been committed.
  void Aside(const std::function<void()>& work);

  // The first prepares the writer, too. Before the second, everything has been committed.
  void TakeTurn();
  void LeaveTurn();

 private:
  PoolWriter& writer_;
  Context& context_;
  io::Duration deadline_ = io::Duration::max();
  io::Duration step_started_;
  catalog::CommitRef left_at_;                      // Where the last turn ended,
  std::map<catalog::DiskId, io::Status> failures_;  // and the disks that it had given up.
};

}  // namespace weft::pool
