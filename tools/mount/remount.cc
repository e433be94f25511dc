// The kernel does not tell a FUSE server of a remount, so each has to be told.
#include <sys/mount.h>

#include <cerrno>
#include <system_error>

#include "mount/control.h"
#include "weft/error.h"

namespace weft::mount {
namespace {

constexpr auto kRemountPatience = std::chrono::seconds(10);

unsigned long KernelFlags(const Flags& flags) {
  const auto flag = [](bool is_set, unsigned long value) { return is_set ? value : 0; };
  return flag(!flags.writable, MS_RDONLY) | flag(!flags.dev, MS_NODEV) |
         flag(!flags.suid, MS_NOSUID) | flag(!flags.exec, MS_NOEXEC) |
         flag(flags.sync, MS_SYNCHRONOUS) | (flags.strictatime ? MS_STRICTATIME : MS_NOATIME);
}

Error RemountError(const std::string& directory, int number) {
  const std::string cause = number == EBUSY    ? "a file is open for writing"
                            : number == EEXIST ? "the pool is mounted writable elsewhere"
                            : number == EROFS  ? "a snapshot can only be mounted read-only"
                            : number == EPERM  ? "that takes root; unmount it, and mount it again"
                            : number == ENOTTY
                                ? "its server is of an older weft; unmount it, and mount it again"
                            : number == ETIMEDOUT ? "its server does not answer"
                                                  : std::generic_category().message(number);
  return {ErrorCode::kRefused, directory + ": cannot remount: " + cause};
}

}  // namespace

void Remount(const std::string& directory, const std::function<Flags(Flags)>& change) {
  const ListedMount listed = FindMount(directory);
  const auto tell_server = [&](unsigned request, const Flags& flags) {
    const ServerState state = StateOf(flags);
    return AskServer(listed, kRemountPatience, [&](int descriptor) {
      return ioctl(descriptor, request, &state) == 0 ? 0 : errno;
    });
  };
  const Answer now = tell_server(kGetState, {});
  if (now.error != 0) throw RemountError(directory, now.error);
  Flags before = listed.flags;
  before.writable = now.state.mode != static_cast<uint8_t>(VolumeMode::kReadOnly);
  before.degraded = now.state.mode == static_cast<uint8_t>(VolumeMode::kDegraded);
  before.dirsync = now.state.dirsync != 0;
  const Flags wanted = change(before);

  const auto tell_kernel = [&] {
    if (KernelFlags(wanted) == KernelFlags(listed.flags)) return 0;
    const unsigned long flags = MS_REMOUNT | KernelFlags(wanted);
    return ::mount(nullptr, listed.directory.c_str(), nullptr, flags, nullptr) == 0 ? 0 : errno;
  };
  // The server accepts changes for as long as the kernel sends any.
  if (wanted.writable) {
    int error = tell_server(kSetState, wanted).error;
    if (error == 0 && (error = tell_kernel()) != 0) tell_server(kSetState, before);
    if (error != 0) throw RemountError(directory, error);
    return;
  }
  // Without root, the server alone can refuse changes.
  const int refusal = tell_kernel();
  const bool server_will_do =
      refusal == EPERM && KernelFlags(wanted) == (KernelFlags(listed.flags) | MS_RDONLY);
  if (refusal != 0 && !server_will_do) throw RemountError(directory, refusal);
  const int error = tell_server(server_will_do ? kSetState : kForceState, wanted).error;
  if (error != 0) throw RemountError(directory, error);
}

}  // namespace weft::mount
