// Chooses between io_uring and POSIX.
#include <cstdlib>
#include <string>

#include "io/queue.h"
#include "io/real_file_system.h"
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

}  // namespace

IoBackend IoBackendInUse() {
  const io::UringAttempt attempt = ChooseBackend();
  return {attempt.queue ? "uring" : "posix", attempt.refusal};
}

std::unique_ptr<io::FileSystem> io::OpenFileSystem() {
  std::unique_ptr<Queue> queue = ChooseBackend().queue;
  return std::make_unique<RealFileSystem>(queue ? std::move(queue) : OpenThreadQueue());
}

}  // namespace weft
