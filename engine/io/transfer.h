// How a request moves from one system call to the next, on any back end.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <vector>

#include "io/file_system.h"

namespace weft::io {

constexpr bool IsTransfer(Operation operation) {
  return operation == Operation::kRead || operation == Operation::kWrite;
}

uint64_t RemainingBytes(const Request& request);

// The memory that is still to move, which belongs at `offset + moved_bytes`. No part is empty.
std::vector<iovec> RemainingPieces(const Request& request);

// Makes a request ready for its first call.
void BeginRequest(Request& request, Duration now);

// Takes the result of one call, a count of bytes or a negated errno value. Returns whether the
// request needs another; if not, its status is set.
bool NeedsAnotherCall(Request& request, int64_t result);

void FinishRequest(Request& request, Duration now);

}  // namespace weft::io
