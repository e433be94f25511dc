#include "cli/pool/streams.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "cli/output.h"

namespace weft::cli {
namespace {

void PrepareStream(int descriptor, Supervisor& supervisor) {
  // The most that Linux gives an ordinary user. A pipe's usual 64 KiB costs a switch of process
  // for every block. It fails harmlessly on anything but a pipe.
  constexpr int kPipeBytes = 1 << 20;
  fcntl(descriptor, F_SETPIPE_SZ, kPipeBytes);
  if (isatty(descriptor) == 1) supervisor.HideProgress();
}

// Repeats a read or a write until it gives a count.
template <typename Call>
size_t Persist(pollfd stream, std::string_view action, const Supervisor& supervisor,
               const Call& call) {
  while (true) {
    const ssize_t count = call();
    const int error = errno;
    // Ctrl-C also ends whatever feeds stdin, and that must not pass for the end of the input.
    if (supervisor.control().cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
    if (count >= 0) return static_cast<size_t>(count);
    if (error == EAGAIN) {
      poll(&stream, 1, -1);
    } else if (error != EINTR) {
      throw Error(ErrorCode::kIo,
                  fmt::format("cannot {}: {}", action, std::generic_category().message(error)));
    }
  }
}

}  // namespace

bool RouteToStdout(const std::optional<std::string>& destination) {
  if (destination == kStandardStream) return true;
  struct stat status {};
  if (!destination || stat(destination->c_str(), &status) != 0) return false;
  if (!S_ISCHR(status.st_mode) && !S_ISFIFO(status.st_mode)) return false;
  const int descriptor = open(destination->c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC);
  if (descriptor < 0 || dup2(descriptor, STDOUT_FILENO) < 0) {
    const std::string cause = std::generic_category().message(errno);
    throw Error(ErrorCode::kIo, fmt::format("cannot open {}: {}", *destination, cause));
  }
  close(descriptor);
  return true;
}

ByteSource StdinSource(Supervisor& supervisor) {
  PrepareStream(STDIN_FILENO, supervisor);
  return [&supervisor](std::span<uint8_t> buffer) {
    return Persist({.fd = STDIN_FILENO, .events = POLLIN}, "read stdin", supervisor,
                   [&] { return read(STDIN_FILENO, buffer.data(), buffer.size()); });
  };
}

ByteSink StdoutSink(Supervisor& supervisor) {
  PrepareStream(STDOUT_FILENO, supervisor);
  return [&supervisor](std::span<const uint8_t> bytes) {
    while (!bytes.empty()) {
      bytes = bytes.subspan(
          Persist({.fd = STDOUT_FILENO, .events = POLLOUT}, "write to stdout", supervisor,
                  [&] { return write(STDOUT_FILENO, bytes.data(), bytes.size()); }));
    }
  };
}

}  // namespace weft::cli
