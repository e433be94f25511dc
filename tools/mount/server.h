// What the answers to the kernel's requests share. kernel_inodes.h has the invariants.
#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <cerrno>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <unordered_map>

#include "mount/invalidator.h"
#include "mount/kernel_inodes.h"
#include "mount/listing_offsets.h"
#include "mount/mount.h"
#include "mount/vigil.h"
#include "weft/volume.h"

namespace weft::mount {

// How long the kernel may trust a name or its attributes. With the volume's own 50 ms, another
// command's commit shows within 0.2 s. Opening always checks.
inline constexpr double kCacheSeconds = 0.15;

struct OpenFile {
  VolumeFile file;
  int access = 0;  // O_RDONLY, O_WRONLY or O_RDWR.
};

// The user data of a session. Many threads serve it.
class Server {
 public:
  Server(Options its_options, std::function<void(std::string_view)> its_warn);

  // Throws as a volume does.
  void OpenVolume(const std::string& pool_file);

  // A handle lasts until it is closed, or the session ends.
  uint64_t Keep(OpenFile opened);
  void Close(uint64_t handle);
  bool HasWriters();

  // The second has the node remembered, and `reply` returns whether the kernel has taken it.
  fuse_entry_param Describe(const Entry& entry);
  void ReplyWithEntry(const Entry& entry,
                      const std::function<bool(const fuse_entry_param&)>& reply);
  void Forget(NodeId node, uint64_t count);

  // For a name that is gone. `entry` is what it led to.
  void NoteRemoved(const std::string& name, const std::optional<Entry>& entry);

  // Each commits, if the mount's options ask for that.
  void AfterChangeToName();
  void AfterChangeToInode();

  // The kernel sends any number of these at once, and all may have to wait for another writer. Only
  // a few threads do.
  void QueueWriteBack(std::function<void()> write);

  const Options options;
  const std::function<void(std::string_view)> warn;
  std::atomic<VolumeMode> mode;
  std::atomic<bool> sync;
  std::atomic<bool> dirsync;
  std::atomic<bool> strictatime;
  std::atomic<bool> stopping = false;
  std::function<void()> before_first_open;
  std::once_flag first_open;
  KernelInodes kernel;
  ListingOffsets offsets;
  Invalidator invalidator;
  Vigil vigil;
  std::optional<Volume> volume;

 private:
  std::mutex mutex_;
  std::unordered_map<uint64_t, std::unique_ptr<OpenFile>> opened_;
  std::deque<std::function<void()>> write_backs_;
  size_t writing_back_ = 0;
};

inline OpenFile& Opened(const fuse_file_info* info) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return *reinterpret_cast<OpenFile*>(info->fh);
}

// Runs a handler, and replies with an errno if that throws. While it waits for another writer, it
// ends if the caller is killed or the server stops.
void Handle(fuse_req_t request, const std::function<void(Server&)>& handler);

// Makes a callback of a handler. One that throws has not replied.
template <auto kHandler, typename... Arguments>
void Guarded(fuse_req_t request, Arguments... arguments) {
  const auto call = [&](Server& server) { kHandler(server, request, arguments...); };
  Handle(request, std::cref(call));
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
