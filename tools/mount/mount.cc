// The life of a FUSE session: mounting, serving, unmounting.
#include "mount/mount.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <system_error>

#include "mount/server.h"

namespace weft::mount {
namespace {

// Each caller that waits for a commit or a disk takes one. They start as they are needed.
constexpr unsigned kMaxServerThreads = 64;

// Alone on a read-only mount, the user who mounts sees everything, as `weft get` would give it.
bool ChecksPermissions(const Options& options) {
  return options.writable || options.allow_other ||
         std::ranges::count(options.kernel_options, "allow_root") != 0;
}

// The kernel's write-back cache stays off. With it, `write` could not give ENOSPC, bytes could wait
// half a minute for their commit, and a rename could overtake them.
void OnInit(void* server, fuse_conn_info* connection) {
  unsigned wanted = FUSE_CAP_DONT_MASK | FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPORT_SUPPORT;
  if (ChecksPermissions(static_cast<Server*>(server)->options)) wanted |= FUSE_CAP_POSIX_ACL;
  connection->want |= wanted & connection->capable;
  // Without the first two, the kernel itself truncates on open and drops set-id bits.
  connection->want &=
      ~unsigned{FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_READDIRPLUS_AUTO};
  if (static_cast<Server*>(server)->options.writable) {
    connection->want &= ~unsigned{FUSE_CAP_AUTO_INVAL_DATA};  // See kernel_inodes.h.
  }
}

void EndSession(fuse_session* session) {
  fuse_remove_signal_handlers(session);
  fuse_session_unmount(session);
  fuse_session_destroy(session);
}

fuse_session* NewSession(Server& server) {
  const Options& options = server.options;
  char* list = nullptr;
  fuse_opt_add_opt(&list, options.writable ? "rw,noatime,subtype=weft" : "ro,subtype=weft");
  fuse_opt_add_opt_escaped(&list, ("fsname=" + options.source).c_str());
  if (options.allow_other) fuse_opt_add_opt(&list, "allow_other");
  if (ChecksPermissions(options)) fuse_opt_add_opt(&list, "default_permissions");
  for (const std::string& option : options.kernel_options) fuse_opt_add_opt(&list, option.c_str());
  fuse_args arguments = FUSE_ARGS_INIT(0, nullptr);
  for (const char* word : std::initializer_list<const char*>{"weft", "-o", list}) {
    fuse_opt_add_arg(&arguments, word);
  }
  std::free(list);
  fuse_lowlevel_ops operations{.init = OnInit};
  AddNameOperations(operations);
  AddAttributeOperations(operations);
  AddFileOperations(operations);
  AddHoleOperations(operations);
  AddDirectoryOperations(operations);
  fuse_session* session = fuse_session_new(&arguments, &operations, sizeof operations, &server);
  fuse_opt_free_args(&arguments);
  return session;
}

// The kernel reads ahead only 128 KiB on FUSE, and offers a server no way to ask for more. Two
// requests of 1 MiB keep it busy, and more measures slower. It takes root, and nothing depends on
// it. The answer to the first request resets it, so this gives what to do after that.
std::function<void()> ReadAheadWidener(const std::string& directory) {
  struct statx status {};
  // Asking for nothing keeps the kernel from asking this very thread.
  if (statx(AT_FDCWD, directory.c_str(), AT_STATX_DONT_SYNC, 0, &status) != 0) return [] {};
  return [setting = "/sys/class/bdi/" + std::to_string(status.stx_dev_major) + ":" +
                    std::to_string(status.stx_dev_minor) +
                    "/read_ahead_kb"] { std::ofstream(setting) << 2048; };
}

// Returns a negated errno if that ended it.
int ServeRequests(fuse_session* session) {
#if FUSE_USE_VERSION >= FUSE_MAKE_VERSION(3, 12)
  const std::unique_ptr<fuse_loop_config, decltype(&fuse_loop_cfg_destroy)> config(
      fuse_loop_cfg_create(), fuse_loop_cfg_destroy);
  fuse_loop_cfg_set_max_threads(config.get(), kMaxServerThreads);
  return fuse_session_loop_mt(session, config.get());
#else
  fuse_loop_config config{.max_idle_threads = kMaxServerThreads};
  return fuse_session_loop_mt(session, &config);
#endif
}

}  // namespace

void Serve(const std::string& pool_file, const std::string& directory, const Options& options,
           const std::function<void(std::string_view)>& warn) {
#ifdef M_ARENA_MAX
  // The threads take turns with one volume. With a heap each, each would keep the volume's peak.
  mallopt(M_ARENA_MAX, 1);
#endif
  std::unique_ptr<fuse_session, decltype(&EndSession)> session(nullptr, EndSession);
  Server server(options, warn);  // It ends first, so all is committed when a signal unmounts.
  session.reset(NewSession(server));
  if (!session || fuse_set_signal_handlers(session.get()) != 0 ||
      fuse_session_mount(session.get(), directory.c_str()) != 0 ||
      fuse_daemonize(options.foreground ? 1 : 0) != 0) {
    session.reset();
    throw Error(
        ErrorCode::kUnsupported,
        directory + ": cannot mount; that takes the package fuse3, and access to /dev/fuse");
  }
  server.session = session.get();
  server.before_first_open = ReadAheadWidener(directory);
  const VolumeMode mode = !options.writable  ? VolumeMode::kReadOnly
                          : options.degraded ? VolumeMode::kDegraded
                                             : VolumeMode::kWritable;
  try {
    const auto cancelled = [&] { return fuse_session_exited(session.get()) != 0; };
    server.volume.emplace(pool_file, VolumeOptions{mode, options.writable},
                          Control{.warn = warn, .cancelled = cancelled});
    if (const int result = ServeRequests(session.get()); result < 0) {
      throw Error(ErrorCode::kIo, directory + ": " + std::generic_category().message(-result));
    }
    server.volume->Sync();
  } catch (const Error& error) {
    if (!options.foreground) warn(error.what());
    throw;
  }
}

}  // namespace weft::mount
