// The life of a FUSE session: mounting, serving, unmounting.
#include "mount/mount.h"

#include <malloc.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <system_error>

#include "mount/control.h"
#include "mount/daemon.h"
#include "mount/mount_point.h"
#include "mount/server.h"

namespace weft::mount {
namespace {

// Each caller that waits for another writer takes a thread, and reads need one beside them all.
// They start as they are needed.
constexpr unsigned kMaxServerThreads = 100'000;
constexpr unsigned kMaxIdleThreads = 64;

// Alone on a read-only mount, the user who mounts sees everything, as `weft get` would give it.
bool ChecksPermissions(const Options& options) {
  return options.flags.writable || options.allow_other || options.allow_root;
}

// The kernel's write-back cache stays off. With it, `write` could not give ENOSPC, bytes could wait
// half a minute for their commit, and a rename could overtake them.
void OnInit(void* server, fuse_conn_info* connection) {
  unsigned wanted = FUSE_CAP_DONT_MASK | FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPORT_SUPPORT;
  if (ChecksPermissions(static_cast<Server*>(server)->options)) wanted |= FUSE_CAP_POSIX_ACL;
  connection->want |= wanted & connection->capable;
  // Without the first two, the kernel itself truncates on open and drops set-id bits. For the last,
  // see kernel_inodes.h.
  connection->want &= ~unsigned{FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV |
                                FUSE_CAP_READDIRPLUS_AUTO | FUSE_CAP_AUTO_INVAL_DATA};
  // Read-ahead shares this quota with the write-back of mappings, which may have to wait.
  connection->max_background = UINT16_MAX;
}

void OnControl(Server& server, fuse_req_t request, fuse_ino_t, unsigned command, void*,
               fuse_file_info*, unsigned, const void* given, size_t given_bytes, size_t) {
  const VolumeMode mode = server.mode;
  ServerState state = StateOf({.writable = mode != VolumeMode::kReadOnly,
                               .degraded = mode == VolumeMode::kDegraded,
                               .sync = server.sync,
                               .dirsync = server.dirsync,
                               .strictatime = server.strictatime});
  if (command == kGetState) return void(fuse_reply_ioctl(request, 0, &state, sizeof state));
  if ((command != kSetState && command != kForceState) || given_bytes != sizeof state) {
    return void(fuse_reply_err(request, ENOTTY));
  }
  std::memcpy(&state, given, sizeof state);
  const auto wanted = static_cast<VolumeMode>(state.mode);
  const uid_t caller = fuse_req_ctx(request)->uid;
  const int objection = caller != 0 && caller != geteuid() ? EPERM
                        : wanted > VolumeMode::kDegraded   ? EINVAL
                        : wanted != VolumeMode::kReadOnly  ? (server.options.snapshot ? EROFS : 0)
                        : command == kSetState && server.HasWriters() ? EBUSY
                                                                      : 0;
  if (objection != 0) return void(fuse_reply_err(request, objection));
  try {
    server.volume->SetMode(wanted);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kRefused) throw;
    throw FileError(EEXIST, error.what());
  }
  server.mode = wanted;
  server.sync = state.sync != 0;
  server.dirsync = state.dirsync != 0;
  server.strictatime = state.strictatime != 0;
  if (wanted == VolumeMode::kReadOnly && mode != wanted) server.volume->Sync();
  fuse_reply_ioctl(request, 0, nullptr, 0);
}

void EndSession(fuse_session* session) {
  fuse_session_unmount(session);
  fuse_session_destroy(session);
}

fuse_session* NewSession(Server& server) {
  const Options& options = server.options;
  const Flags& flags = options.flags;
  char* list = nullptr;
  fuse_opt_add_opt(&list, flags.writable ? "rw,subtype=weft" : "ro,subtype=weft");
  fuse_opt_add_opt_escaped(&list, ("fsname=" + options.source).c_str());
  for (const auto& [is_set, name] :
       {std::pair(options.allow_other, "allow_other"), std::pair(options.allow_root, "allow_root"),
        std::pair(ChecksPermissions(options), "default_permissions"), std::pair(flags.dev, "dev"),
        std::pair(flags.suid, "suid"), std::pair(!flags.exec, "noexec"),
        std::pair(flags.sync, "sync"), std::pair(flags.dirsync, "dirsync"),
        std::pair(!flags.strictatime, "noatime")}) {
    if (is_set) fuse_opt_add_opt(&list, name);
  }
  fuse_args arguments = FUSE_ARGS_INIT(0, nullptr);
  for (const char* word : std::initializer_list<const char*>{"weft", "-o", list}) {
    fuse_opt_add_arg(&arguments, word);
  }
  std::free(list);
  fuse_lowlevel_ops operations{.init = OnInit};
  operations.ioctl = Guarded<OnControl>;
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
  const dev_t device = DeviceOf(directory);
  return [setting = "/sys/class/bdi/" + std::to_string(major(device)) + ":" +
                    std::to_string(minor(device)) +
                    "/read_ahead_kb"] { std::ofstream(setting) << 2048; };
}

// Returns a negated errno if that ended it.
int ServeRequests(fuse_session* session) {
#if FUSE_USE_VERSION >= FUSE_MAKE_VERSION(3, 12)
  const std::unique_ptr<fuse_loop_config, decltype(&fuse_loop_cfg_destroy)> config(
      fuse_loop_cfg_create(), fuse_loop_cfg_destroy);
  fuse_loop_cfg_set_max_threads(config.get(), kMaxServerThreads);
  fuse_loop_cfg_set_idle_threads(config.get(), kMaxIdleThreads);
  return fuse_session_loop_mt(session, config.get());
#else
  fuse_loop_config config{.max_idle_threads = kMaxIdleThreads};
  return fuse_session_loop_mt(session, &config);
#endif
}

// Those that end the server, unless it was started to ignore them. All threads have to block them.
sigset_t EndingSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  for (const int number : {SIGINT, SIGHUP}) {
    struct sigaction action {};
    sigaction(number, nullptr, &action);
    if (action.sa_handler != SIG_IGN) sigaddset(&signals, number);
  }
  return signals;
}

// libfuse's own handlers would stop serving at once, while the invalidator may still need answers.
int ServeUntilSignalled(Server& server, fuse_session* session, const sigset_t& signals) {
  struct sigaction wake {};
  wake.sa_handler = [](int) {};
  sigaction(SIGUSR1, &wake, nullptr);
  std::atomic<bool> has_ended = false;
  server.vigil.Watch(fuse_session_fd(session));
  server.invalidator.Start(session);
  std::thread watcher([&, serving = pthread_self()] {
    int number = 0;
    sigwait(&signals, &number);
    server.stopping = true;
    server.invalidator.Stop();
    fuse_session_exit(session);
    // The loop looks at that only when a signal wakes it.
    for (; !has_ended; std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
      pthread_kill(serving, SIGUSR1);
    }
  });
  const int result = ServeRequests(session);
  has_ended = true;
  kill(getpid(), SIGTERM);
  watcher.join();
  return result;
}

// Says where the other writable mount is, if this process can see it.
void OpenVolume(Server& server, const std::string& pool_file) {
  try {
    server.OpenVolume(pool_file);
  } catch (const Error& error) {
    for (const ListedMount& other : ListMounts()) {
      std::error_code unknown;
      if (error.code() != ErrorCode::kRefused || !other.flags.writable ||
          !std::filesystem::equivalent(other.source, pool_file, unknown)) {
        continue;
      }
      throw Error(ErrorCode::kRefused,
                  pool_file + " is mounted writable on " + other.directory +
                      " already; unmount that, or show it in a second place with `mount --bind`");
    }
    throw;
  }
}

}  // namespace

void Serve(const std::string& pool_file, const std::string& directory, const Options& options,
           const std::function<void(std::string_view)>& warn,
           const std::function<void(std::string_view)>& warn_in_log) {
#ifdef M_ARENA_MAX
  // With a heap each, each thread would keep the peak of what it has ever held.
  mallopt(M_ARENA_MAX, 1);
#endif
  const std::string mount_point = CheckMountPoint(directory, !options.nonempty);
  std::optional<Daemon> daemon;
  if (!options.foreground) daemon.emplace();
  std::signal(SIGPIPE, SIG_IGN);
  std::atomic<bool> is_detached = false;
  std::unique_ptr<fuse_session, decltype(&EndSession)> session(nullptr, EndSession);
  // It ends first, so all is committed when a signal unmounts.
  Server server(options, [&](std::string_view line) { (is_detached ? warn_in_log : warn)(line); });
  OpenVolume(server, pool_file);
  CheckNothingIsHidden(mount_point, pool_file, server.volume->DiskPaths());
  if (options.flags.mode() == VolumeMode::kWritable && server.volume->Space().free_bytes == 0) {
    warn(
        "writing will fail: the pool is full, or has fewer than k+m disks. See `weft status`; "
        "--degraded writes with fewer disks and less protection");
  }
  const sigset_t signals = EndingSignals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  session.reset(NewSession(server));
  if (!session || fuse_session_mount(session.get(), mount_point.c_str()) != 0) {
    throw Error(
        ErrorCode::kUnsupported,
        mount_point + ": cannot mount; that takes the package fuse3, and access to /dev/fuse");
  }
  server.before_first_open = ReadAheadWidener(mount_point);
  is_detached = daemon.has_value();
  if (daemon) daemon->Detach();
  try {
    if (const int result = ServeUntilSignalled(server, session.get(), signals); result < 0) {
      throw Error(ErrorCode::kIo, mount_point + ": " + std::generic_category().message(-result));
    }
    server.volume->Sync();
  } catch (const Error& error) {
    if (daemon) warn_in_log(error.what());
    throw;
  }
}

}  // namespace weft::mount
