// The life of a FUSE session: mounting, the request loop, unmounting.
#include "mount/mount.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <system_error>
#include <utility>

#include "mount/operations.h"

namespace weft::mount {
namespace {

constexpr std::chrono::milliseconds kTidyInterval{500};

void EndSession(fuse_session* session) {
  fuse_remove_signal_handlers(session);
  fuse_session_unmount(session);
  fuse_session_destroy(session);
}

fuse_session* NewSession(Server& server, const Options& options) {
  fuse_args arguments = FUSE_ARGS_INIT(0, nullptr);
  fuse_opt_add_arg(&arguments, "weft");
  fuse_opt_add_arg(&arguments, "-oro,fsname=weft,subtype=weft");
  // Alone, the user who mounts sees everything, as `weft get` would give it.
  if (options.allow_other) fuse_opt_add_arg(&arguments, "-oallow_other,default_permissions");
  const fuse_lowlevel_ops operations = Operations();
  fuse_session* session = fuse_session_new(&arguments, &operations, sizeof operations, &server);
  fuse_opt_free_args(&arguments);
  return session;
}

// The kernel reads ahead only 128 KiB on FUSE, and offers a server no way to ask for more. Two
// requests of 1 MiB keep it busy, and more measures slower. It takes root, and nothing depends on
// it.
void WidenReadAhead(const std::string& directory) {
  struct statx status {};
  // Asking for nothing keeps the kernel from asking this very thread.
  if (statx(AT_FDCWD, directory.c_str(), AT_STATX_DONT_SYNC, 0, &status) != 0) return;
  std::ofstream("/sys/class/bdi/" + std::to_string(status.stx_dev_major) + ":" +
                std::to_string(status.stx_dev_minor) + "/read_ahead_kb")
      << 2048;
}

// Returns 0, or the errno that ended it.
int ServeRequests(fuse_session* session, Server& server, const std::string& directory) {
  pollfd device = {.fd = fuse_session_fd(session), .events = POLLIN};
  fcntl(device.fd, F_SETFL, fcntl(device.fd, F_GETFL) | O_NONBLOCK);
  fuse_buf request{};
  auto next_tidy = std::chrono::steady_clock::now();
  bool is_first = true;
  int result = 0;
  while (result >= 0 && fuse_session_exited(session) == 0) {
    result = fuse_session_receive_buf(session, &request);
    if (result > 0) {
      fuse_session_process_buf(session, &request);
      // The answer to the first request resets it.
      if (std::exchange(is_first, false)) WidenReadAhead(directory);
    } else if (result == -EAGAIN || result == -EINTR) {
      result = 0;
      poll(&device, 1, kTidyInterval.count());
    }
    if (const auto now = std::chrono::steady_clock::now(); now >= next_tidy) {
      next_tidy = now + kTidyInterval;
      server.view.Tidy();
    }
  }
  std::free(request.mem);
  return result < 0 ? -result : 0;
}

}  // namespace

void Serve(const std::string& pool_file, const std::string& directory, const Options& options,
           const std::function<void(std::string_view)>& warn) {
  Server server = {.view = View(Pool(pool_file, {.warn = warn})), .warn = warn};
  const std::unique_ptr<fuse_session, decltype(&EndSession)> session(NewSession(server, options),
                                                                     EndSession);
  if (!session || fuse_set_signal_handlers(session.get()) != 0 ||
      fuse_session_mount(session.get(), directory.c_str()) != 0 ||
      fuse_daemonize(options.foreground ? 1 : 0) != 0) {
    throw Error(
        ErrorCode::kUnsupported,
        directory + ": cannot mount; that takes the package fuse3, and access to /dev/fuse");
  }
  if (const int error = ServeRequests(session.get(), server, directory); error != 0) {
    throw Error(ErrorCode::kIo, directory + ": " + std::generic_category().message(error));
  }
}

}  // namespace weft::mount
