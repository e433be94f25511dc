// The part in which the real back ends differ: how system calls run beside the caller.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "io/file_system.h"

namespace weft::io {

// One system call on behalf of a request.
struct Call {
  RequestRef request;  // Keeps the descriptor and the memory alive. A queue does not look into it.
  Operation operation = Operation::kRead;
  int descriptor = -1;
  bool directory = false;
  bool direct = false;   // The file had O_DIRECT when the call was made.
  bool small = false;    // A short copy through the cache.
  bool on_disk = false;  // Even to start it may block, so the caller's thread must not.
  uint64_t offset = 0;
  std::vector<iovec> pieces;
  int64_t result = 0;  // A count of bytes, or a negated errno value.
};
using CallRef = std::unique_ptr<Call>;

// Makes the call on this thread, and gives its result. `read_flags` are those of preadv2.
int64_t RunCall(const Call& call, int read_flags = 0);

// It belongs to one thread at a time, and must be empty when it is destroyed.
class Queue {
 public:
  virtual ~Queue() = default;

  virtual void Add(CallRef call) = 0;

  // Starts what was added, waits up to `timeout` for a result, and gives the calls that have one.
  virtual std::vector<CallRef> Collect(Duration timeout) = 0;

  // Lets many more calls run at once from now on, because some of those that run may hang.
  virtual void Widen() {}
};

struct UringAttempt {
  std::unique_ptr<Queue> queue;
  std::string_view refusal;  // Why there is no queue. A literal.
};

UringAttempt OpenUringQueue();
std::unique_ptr<Queue> OpenThreadQueue();

}  // namespace weft::io
