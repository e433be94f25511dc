// How a command talks to the server of a running mount: by ioctls on anything in it.
#pragma once

#include <sys/ioctl.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>

#include "mount/mount_table.h"

namespace weft::mount {

// Servers and commands of different releases exchange these, so they never change.
struct ServerState {
  uint64_t pid_namespace = 0;
  uint32_t pid = 0;
  uint8_t mode = 0;  // A VolumeMode.
  uint8_t sync = 0;
  uint8_t dirsync = 0;
  uint8_t strictatime = 0;
};
inline constexpr unsigned kGetState = _IOR('w', 0xE0, ServerState);

// Both take all but the process. The first gives EBUSY for read-only while a file is open for
// writing; the second is for a caller who has had the kernel check that.
inline constexpr unsigned kSetState = _IOW('w', 0xE1, ServerState);
inline constexpr unsigned kForceState = _IOW('w', 0xE2, ServerState);

ServerState StateOf(const Flags& flags);
uint64_t OwnPidNamespace();

struct Answer {
  int error = 0;      // An errno value. ETIMEDOUT if the server is silent.
  ServerState state;  // From before the work. Its pid is 0 if the server has not told.
};

// Opens the mount and does `work`, which gives 0 or an errno, in a child process: a server that is
// stopped would keep this one waiting, and a user's mount lets only that user in. `patience` is for
// the server's first answer.
Answer AskServer(const ListedMount& mount, std::chrono::milliseconds patience,
                 const std::function<int(int descriptor)>& work);

}  // namespace weft::mount
