// What the answers to the kernel's requests share.
#pragma once

#include <fuse_lowlevel.h>

#include <cerrno>
#include <functional>
#include <mutex>
#include <optional>
#include <unordered_map>
#include <vector>

#include "mount/mount.h"
#include "weft/volume.h"

namespace weft::mount {

// How long the kernel may trust a name or its attributes. With the volume's own 50 ms, another
// command's commit shows within 0.2 s. Opening always checks.
inline constexpr double kCacheSeconds = 0.15;

// Whatever the kernel has a handle for.
struct Opened {
  virtual ~Opened() = default;
};

// The user data of a session. Many threads serve it. It keeps nothing for a node that the kernel
// merely remembers, since the volume's numbers are stable.
class Server {
 public:
  Server(Options options, std::function<void(std::string_view)> warn)
      : options(std::move(options)), warn(std::move(warn)) {}

  // A handle lasts until it is released, or the session ends.
  uint64_t Keep(std::unique_ptr<Opened> opened);
  void Release(uint64_t handle);

  // A directory or a FIFO that is in use can still be asked about after it has been removed.
  void NoteRemoved(const Entry& entry);
  void Forget(NodeId node);
  Entry Stat(NodeId node);

  // Whether the kernel's cached pages of a file that is being opened are known to be current.
  bool SwapCachedVersion(const Entry& file);
  void ForgetCachedVersion(NodeId node);

  // For pages that hold a write which the pool did not take. It waits for the requests on those
  // pages, so it has to follow the reply. No bytes means all.
  void DropCachedPages(NodeId node, off_t offset = 0, size_t bytes = 0) const {
    fuse_lowlevel_notify_inval_inode(session, node, offset, static_cast<off_t>(bytes));
  }

  const Options options;
  const std::function<void(std::string_view)> warn;
  fuse_session* session = nullptr;
  std::function<void()> before_first_open;
  std::once_flag first_open;
  std::optional<Volume> volume;

 private:
  static constexpr size_t kRememberedVersions = 16384;

  std::mutex mutex_;
  std::unordered_map<uint64_t, std::unique_ptr<Opened>> opened_;
  std::unordered_map<NodeId, Entry> removed_;
  std::vector<std::pair<NodeId, uint64_t>> versions_{kRememberedVersions};  // Content ids.
};

template <typename T>
T& OpenedAs(const fuse_file_info* info) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return static_cast<T&>(*reinterpret_cast<Opened*>(info->fh));
}

// Inside a catch block: the errno for the exception. It warns of what the volume has not.
int CurrentErrno(const Server& server);

// Makes a callback of a handler. One that throws has not replied.
template <auto kHandler, typename... Arguments>
void Guarded(fuse_req_t request, Arguments... arguments) {
  Server& server = *static_cast<Server*>(fuse_req_userdata(request));
  try {
    kHandler(server, request, arguments...);
  } catch (...) {
    fuse_reply_err(request, CurrentErrno(server));
  }
}

struct stat FileStatus(const Entry& entry);
fuse_entry_param EntryReply(const Entry& entry);

// For what the caller of a request makes. Throws EINVAL for an unknown type.
NewNode NewNodeOf(fuse_req_t request, mode_t mode);

void AddNameOperations(fuse_lowlevel_ops& operations);
void AddAttributeOperations(fuse_lowlevel_ops& operations);
void AddFileOperations(fuse_lowlevel_ops& operations);
void AddDirectoryOperations(fuse_lowlevel_ops& operations);

}  // namespace weft::mount
