// What the answers to the kernel's requests share.
#pragma once

#include <fuse_lowlevel.h>

#include <cerrno>
#include <functional>
#include <mutex>
#include <optional>
#include <unordered_map>
#include <vector>

#include "mount/kernel_inodes.h"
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

struct OpenFile : Opened {
  OpenFile(VolumeFile opened, bool mappable) : file(std::move(opened)), is_mappable(mappable) {}

  VolumeFile file;
  bool is_mappable;
};

// The user data of a session. Many threads serve it.
class Server {
 public:
  Server(Options options, std::function<void(std::string_view)> warn)
      : options(std::move(options)), warn(std::move(warn)) {}

  // A handle lasts until it is released, or the session ends.
  uint64_t Keep(std::unique_ptr<Opened> opened);
  void Release(uint64_t handle);

  // A directory or a FIFO that is in use can still be asked about after it has been removed.
  void NoteRemoved(const Entry& entry);
  void Forget(NodeId node, uint64_t count);
  Entry Stat(NodeId node);

  // Both also count as blocks the pages that may be dirty. The second has the node remembered.
  void ReplyWithStatus(fuse_req_t request, const Entry& entry);
  fuse_entry_param EntryReply(const Entry& entry);

  // Commits a change to names or to an inode, if the mount's options ask for that.
  void SyncIf(bool wanted) {
    if (wanted) volume->Sync();
  }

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
  KernelInodes kernel;

 private:
  fuse_entry_param Describe(const Entry& entry);

  std::mutex mutex_;
  std::unordered_map<uint64_t, std::unique_ptr<Opened>> opened_;
  std::unordered_map<NodeId, Entry> removed_;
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

// For what the caller of a request makes. Throws EINVAL for an unknown type.
NewNode NewNodeOf(fuse_req_t request, mode_t mode);

void AddNameOperations(fuse_lowlevel_ops& operations);
void AddAttributeOperations(fuse_lowlevel_ops& operations);
void AddFileOperations(fuse_lowlevel_ops& operations);
void AddHoleOperations(fuse_lowlevel_ops& operations);
void AddDirectoryOperations(fuse_lowlevel_ops& operations);

}  // namespace weft::mount
