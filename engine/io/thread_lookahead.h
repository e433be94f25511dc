#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "io/user_files.h"

namespace weft::io {

// A look-ahead with a thread of its own, for which nobody waits: a name may lead to a file system
// that hangs. In a process that may start no more threads, it does nothing.
class ThreadLookahead final : public Lookahead {
 public:
  ThreadLookahead(std::string directory, std::vector<std::string> names);
  ~ThreadLookahead() override { *stopping_ = true; }

 private:
  std::shared_ptr<std::atomic<bool>> stopping_ = std::make_shared<std::atomic<bool>>(false);
};

}  // namespace weft::io
