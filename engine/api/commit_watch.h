#pragma once

#include <memory>

#include "pool/disks/survey.h"

namespace weft::api {

// Has the kernel say when a root may have been published, which is far cheaper than listing each
// disk. It does not hear of writers on another machine, or of a disk that is swapped. Any thread
// may call it.
class CommitWatch {
 public:
  CommitWatch();

  // Returns whether it listens to all of these disks now.
  bool Listen(io::FileSystem& files, const pool::Survey& survey);

  // Whether there was a commit since the last call.
  bool Heard();

 private:
  std::shared_ptr<const int> descriptor_;  // A call on a disk that hangs may outlive this.
};

}  // namespace weft::api
