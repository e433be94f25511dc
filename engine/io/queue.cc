#include "io/queue.h"

#include <unistd.h>

namespace weft::io {

int64_t RunCall(const Call& call, int read_flags) {
  const auto count = static_cast<int>(call.pieces.size());
  const auto offset = static_cast<off_t>(call.offset);
  int64_t result = 0;
  switch (call.operation) {
    case Operation::kRead:
      result = read_flags == 0
                   ? preadv(call.descriptor, call.pieces.data(), count, offset)
                   : preadv2(call.descriptor, call.pieces.data(), count, offset, read_flags);
      break;
    case Operation::kWrite:
      result = pwritev(call.descriptor, call.pieces.data(), count, offset);
      break;
    case Operation::kSync:
      result = call.directory ? fsync(call.descriptor) : fdatasync(call.descriptor);
      break;
    case Operation::kSyncAll:
      result = syncfs(call.descriptor);
      break;
  }
  return result < 0 ? -errno : result;
}

}  // namespace weft::io
