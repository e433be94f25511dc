#include "io/transfer.h"

#include <algorithm>

namespace weft::io {

uint64_t RemainingBytes(const Request& request) {
  uint64_t bytes = 0;
  for (const auto& piece : request.pieces) bytes += piece.size();
  return bytes - request.moved_bytes;
}

std::vector<iovec> RemainingPieces(const Request& request) {
  std::vector<iovec> pieces;
  pieces.reserve(request.pieces.size());
  uint64_t moved_bytes = request.moved_bytes;
  for (const auto& piece : request.pieces) {
    const size_t skipped = std::min<uint64_t>(moved_bytes, piece.size());
    moved_bytes -= skipped;
    if (skipped < piece.size()) pieces.push_back({piece.data() + skipped, piece.size() - skipped});
  }
  return pieces;
}

void BeginRequest(Request& request, Duration now) {
  request.done = false;
  request.status = {};
  request.moved_bytes = 0;
  request.submitted = now;
}

bool NeedsAnotherCall(Request& request, int64_t result) {
  if (result == -EINTR) return true;
  if (result < 0) {
    request.status = {static_cast<int>(-result)};
    return false;
  }
  if (!IsTransfer(request.operation)) return false;
  request.moved_bytes += static_cast<uint64_t>(result);
  if (RemainingBytes(request) == 0) return false;
  if (result == 0 && request.operation == Operation::kWrite) request.status = {EIO};
  return result > 0;
}

void FinishRequest(Request& request, Duration now) {
  request.file.reset();
  request.buffer.reset();
  request.completed = now;
  request.done = true;
}

}  // namespace weft::io
