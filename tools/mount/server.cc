#include "mount/server.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <fstream>
#include <new>
#include <utility>

namespace weft::mount {
namespace {

// Programs size their reads and writes by this.
constexpr blksize_t kPreferredBytes = 1 << 20;

constexpr size_t kWriteBackThreads = 2;

// By EntryType, less one.
constexpr std::array<mode_t, 7> kTypeBits = {S_IFREG,  S_IFDIR, S_IFLNK, S_IFIFO,
                                             S_IFSOCK, S_IFBLK, S_IFCHR};

thread_local fuse_req_t handled_request = nullptr;

timespec ToTimespec(Timestamp time) { return {time.seconds, time.nanoseconds}; }

// The kernel reports every signal as an interruption, but programs expect no EINTR from a file. A
// signal that is going to end a process shows as a pending SIGKILL.
bool IsCallerKilled(fuse_req_t request) {
  if (request == nullptr || fuse_req_interrupted(request) == 0) return false;
  std::ifstream status("/proc/" + std::to_string(fuse_req_ctx(request)->pid) + "/status");
  for (std::string field; status >> field;) {
    uint64_t pending = 0;
    if (field != "SigPnd:" && field != "ShdPnd:") continue;
    if (status >> std::hex >> pending && (pending >> (SIGKILL - 1) & 1) != 0) return true;
  }
  return false;
}

}  // namespace

Server::Server(Options its_options, std::function<void(std::string_view)> its_warn)
    : options(std::move(its_options)),
      warn(std::move(its_warn)),
      mode(options.flags.mode()),
      sync(options.flags.sync),
      dirsync(options.flags.dirsync),
      strictatime(options.flags.strictatime) {}

void Server::OpenVolume(const std::string& pool_file) {
  const auto on_changed = [this](NodeId node) {
    kernel.NoteWrongPages(node);
    invalidator.Add(node);
  };
  volume.emplace(
      pool_file,
      VolumeOptions{.mode = mode,
                    .snapshot = options.snapshot,
                    .snapshots = options.snapshots,
                    .exclusive = true,
                    .keep_removed = true,
                    .on_changed = on_changed,
                    .memory_bytes = options.memory_bytes,
                    .is_shared = options.allow_other},
      Control{.warn = warn,
              .cancelled = [this] { return stopping || IsCallerKilled(handled_request); },
              .key = options.key});
}

uint64_t Server::Keep(OpenFile opened) {
  auto kept = std::make_unique<OpenFile>(std::move(opened));
  const auto handle = reinterpret_cast<uint64_t>(kept.get());
  const std::lock_guard lock(mutex_);
  opened_.emplace(handle, std::move(kept));
  return handle;
}

void Server::Close(uint64_t handle) {
  std::unique_lock lock(mutex_);
  const auto closed = opened_.extract(handle);
  lock.unlock();
}

bool Server::HasWriters() {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(opened_,
                             [](const auto& one) { return one.second->access != O_RDONLY; });
}

fuse_entry_param Server::Describe(const Entry& entry) {
  // Opening finds out that a file is gone, but not that one of its several names is.
  const bool is_linked = entry.type == EntryType::kFile && entry.links > 1;
  fuse_entry_param reply{.ino = entry.inode,
                         .generation = entry.generation,
                         .attr = FileStatus(entry),
                         .attr_timeout = kCacheSeconds,
                         .entry_timeout = is_linked ? 0 : kCacheSeconds};
  // `tar --sparse` does not read a file that has no blocks, so a page that may be dirty counts.
  if (entry.type == EntryType::kFile && entry.data_bytes == 0 && entry.size != 0) {
    reply.attr_timeout = 0;
    reply.attr.st_blocks = kernel.NextMaybeDirty(entry.inode, 0) ? 1 : 0;
  }
  return reply;
}

void Server::ReplyWithEntry(const Entry& entry,
                            const std::function<bool(const fuse_entry_param&)>& reply) {
  kernel.Remember(entry.inode);
  bool is_taken = false;
  try {
    is_taken = reply(Describe(entry));
  } catch (...) {
    Forget(entry.inode, 1);
    throw;
  }
  if (!is_taken) Forget(entry.inode, 1);
}

void Server::Forget(NodeId node, uint64_t count) {
  if (kernel.Forget(node, count)) volume->Forget(node);
}

void Server::NoteRemoved(const std::string& name, const std::optional<Entry>& entry) {
  offsets.NoteRemoved(name);
  // The kernel may have meant another file, which a command has replaced with this one.
  if (entry) Forget(entry->inode, 0);
}

void Server::AfterChangeToName() {
  if (sync || dirsync) volume->Sync();
}

void Server::AfterChangeToInode() {
  if (sync) volume->Sync();
}

void Server::QueueWriteBack(std::function<void()> write) {
  std::unique_lock lock(mutex_);
  write_backs_.push_back(std::move(write));
  if (writing_back_ == kWriteBackThreads) return;
  for (++writing_back_; !write_backs_.empty(); lock.lock()) {
    const std::function<void()> next = std::move(write_backs_.front());
    write_backs_.pop_front();
    lock.unlock();
    next();
  }
  --writing_back_;
}

void Handle(fuse_req_t request, const std::function<void(Server&)>& handler) {
  Server& server = *static_cast<Server*>(fuse_req_userdata(request));
  handled_request = request;
  try {
    handler(server);
  } catch (const FileError& error) {
    fuse_reply_err(request, error.number());
  } catch (const std::bad_alloc&) {
    fuse_reply_err(request, ENOMEM);
  } catch (const std::exception& error) {
    const auto* known = dynamic_cast<const Error*>(&error);
    const bool is_cancelled = known != nullptr && known->code() == ErrorCode::kCancelled;
    if (!is_cancelled) server.warn(error.what());
    fuse_reply_err(request, is_cancelled && !server.stopping ? EINTR : EIO);
  }
  handled_request = nullptr;
  server.vigil.AwaitRequest();
}

struct stat FileStatus(const Entry& entry) {
  struct stat status {};
  status.st_ino = entry.inode;
  status.st_mode = entry.mode | kTypeBits.at(static_cast<size_t>(entry.type) - 1);
  status.st_nlink = entry.links;
  status.st_uid = entry.uid;
  status.st_gid = entry.gid;
  status.st_rdev = entry.device;
  status.st_size = static_cast<off_t>(entry.size);
  status.st_blksize = kPreferredBytes;
  status.st_blocks = static_cast<blkcnt_t>((entry.data_bytes + S_BLKSIZE - 1) / S_BLKSIZE);
  status.st_atim = ToTimespec(entry.atime);
  status.st_mtim = ToTimespec(entry.mtime);
  status.st_ctim = ToTimespec(entry.ctime);
  return status;
}

NewNode NewNodeOf(fuse_req_t request, mode_t mode) {
  const auto* bits = std::ranges::find(kTypeBits, mode & S_IFMT);
  if (bits == kTypeBits.end()) throw FileError(EINVAL, "a type of file");
  const fuse_ctx& caller = *fuse_req_ctx(request);
  return {.type = static_cast<EntryType>(bits - kTypeBits.begin() + 1),
          .mode = mode & ALLPERMS,
          .umask = caller.umask,
          .uid = caller.uid,
          .gid = caller.gid};
}

}  // namespace weft::mount
