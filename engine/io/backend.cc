// Sets up the real file system as the environment asks: io_uring or POSIX, and the deadline.
#include <charconv>
#include <cstdlib>
#include <string>

#include "io/guarded_file_system.h"
#include "io/queue.h"
#include "weft/control.h"

namespace weft {
namespace {

// No queue means POSIX.
io::UringAttempt ChooseBackend() {
  const char* variable = std::getenv("WEFT_IO");
  const std::string forced = variable == nullptr ? "" : variable;
  if (forced == "posix") return {};
  if (!forced.empty() && forced != "uring") {
    throw Error(ErrorCode::kUnsupported,
                "WEFT_IO=" + forced + ": no such I/O back end; use uring or posix");
  }
  io::UringAttempt attempt = io::OpenUringQueue();
  if (!attempt.queue && !forced.empty()) {
    throw Error(ErrorCode::kUnsupported,
                "WEFT_IO=uring: " + std::string(attempt.refusal) + "; unset it to use posix");
  }
  return attempt;
}

io::Duration ChooseDeadline() {
  constexpr double kMaxSeconds = 1e9;
  const char* variable = std::getenv("WEFT_DISK_TIMEOUT");
  const std::string text = variable == nullptr ? "" : variable;
  if (text.empty()) return io::kDefaultDeadline;
  double seconds = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, seconds).ptr != end ||
      !(seconds >= 0.1 && seconds <= kMaxSeconds)) {
    throw Error(ErrorCode::kInvalidArgument,
                "WEFT_DISK_TIMEOUT=" + text + ": give a number of seconds, 0.1 or more");
  }
  return std::chrono::duration_cast<io::Duration>(std::chrono::duration<double>(seconds));
}

}  // namespace

IoBackend IoBackendInUse() {
  const io::UringAttempt attempt = ChooseBackend();
  return {attempt.queue ? "uring" : "posix", attempt.refusal};
}

std::unique_ptr<io::FileSystem> io::OpenFileSystem() {
  std::unique_ptr<Queue> queue = ChooseBackend().queue;
  return std::make_unique<GuardedFileSystem>(queue ? std::move(queue) : OpenThreadQueue(),
                                             ChooseDeadline());
}

}  // namespace weft
