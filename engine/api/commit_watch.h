#pragma once

#include <memory>
#include <optional>

#include "pool/state/open_pool.h"

namespace weft::api {

// Has the kernel say when a root may have been published, which is far cheaper than listing each
// disk. It does not hear of writers on another machine, or of a disk that is swapped.
class CommitWatch {
 public:
  // Whether it has heard of no commit since the last call. Never true if it cannot listen, or for
  // a new `epoch`, which stands for the pool's set of disks.
  bool HeardNothing(pool::OpenPool& pool, uint64_t epoch);

 private:
  bool Listen(pool::OpenPool& pool);

  std::shared_ptr<const int> descriptor_;  // A call on a disk that hangs may outlive this.
  std::optional<uint64_t> epoch_;
  bool listening_ = false;
};

}  // namespace weft::api
