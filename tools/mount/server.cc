#include "mount/server.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <new>
#include <utility>

namespace weft::mount {
namespace {

// Programs size their reads and writes by this.
constexpr blksize_t kPreferredBytes = 1 << 20;

// By EntryType, less one.
constexpr std::array<mode_t, 7> kTypeBits = {S_IFREG,  S_IFDIR, S_IFLNK, S_IFIFO,
                                             S_IFSOCK, S_IFBLK, S_IFCHR};

timespec ToTimespec(Timestamp time) { return {time.seconds, time.nanoseconds}; }

}  // namespace

uint64_t Server::Keep(std::unique_ptr<Opened> opened) {
  const auto handle = reinterpret_cast<uint64_t>(opened.get());
  const std::lock_guard lock(mutex_);
  opened_.emplace(handle, std::move(opened));
  return handle;
}

void Server::Release(uint64_t handle) {
  std::unique_lock lock(mutex_);
  const auto released = opened_.extract(handle);
  lock.unlock();  // Closing a file may wait for a commit.
}

void Server::NoteRemoved(const Entry& entry) {
  if (entry.links != 0) return;
  const std::lock_guard lock(mutex_);
  removed_[entry.inode] = entry;
}

void Server::Forget(NodeId node, uint64_t count) {
  if (!kernel.Forget(node, count)) return;
  const std::lock_guard lock(mutex_);
  removed_.erase(node);
}

Entry Server::Stat(NodeId node) {
  try {
    return volume->Stat(node);
  } catch (const FileError& error) {
    const std::lock_guard lock(mutex_);
    const auto removed = removed_.find(node);
    if (error.number() != ESTALE || removed == removed_.end()) throw;
    return removed->second;
  }
}

fuse_entry_param Server::Describe(const Entry& entry) {
  // Opening finds out that a file is gone, but not that one of its several names is.
  const bool is_linked = entry.type == EntryType::kFile && entry.links > 1;
  fuse_entry_param reply{.ino = entry.inode,
                         .attr = FileStatus(entry),
                         .attr_timeout = kCacheSeconds,
                         .entry_timeout = is_linked ? 0 : kCacheSeconds};
  // `tar --sparse` does not read a file that has no blocks.
  if (entry.type == EntryType::kFile && entry.data_bytes == 0 && entry.size != 0) {
    reply.attr_timeout = 0;
    reply.attr.st_blocks = kernel.NextMaybeDirty(entry.inode, 0) ? 1 : 0;
  }
  return reply;
}

void Server::ReplyWithStatus(fuse_req_t request, const Entry& entry) {
  const fuse_entry_param reply = Describe(entry);
  fuse_reply_attr(request, &reply.attr, reply.attr_timeout);
}

fuse_entry_param Server::EntryReply(const Entry& entry) {
  kernel.Remember(entry.inode);
  return Describe(entry);
}

int CurrentErrno(const Server& server) {
  try {
    throw;
  } catch (const FileError& error) {
    return error.number();
  } catch (const std::bad_alloc&) {
    return ENOMEM;
  } catch (const std::exception& error) {
    server.warn(error.what());
    return EIO;
  }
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
