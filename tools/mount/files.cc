// Requests on open files.
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "mount/server.h"

namespace weft::mount {
namespace {

// Well below the most that one system call takes.
constexpr size_t kMaxReplyPieces = 512;

VolumeFile& FileOf(const fuse_file_info* info) { return OpenedAs<OpenFile>(info).file; }

// Older versions of libfuse lack the field.
template <typename Info>
void SkipFlush(Info& info) {
  if constexpr (requires { info.noflush; }) info.noflush = 1;
}

void Open(Server& server, NodeId node, fuse_file_info& info) {
  std::call_once(server.first_open, server.before_first_open);
  const int access = info.flags & O_ACCMODE;
  VolumeFile file = server.volume->Open(node, access != O_RDONLY);
  if (server.kernel.Open(file.entry(), access == O_RDWR)) info.keep_cache = 1;
  if (access == O_RDONLY) SkipFlush(info);
  info.fh = server.Keep(std::make_unique<OpenFile>(std::move(file), access == O_RDWR));
}

void Close(Server& server, NodeId node, const fuse_file_info* info) {
  std::optional<Entry> now;
  try {
    now = server.volume->Stat(node);
  } catch (const Error&) {
    now.reset();  // The next open reports it, and drops the pages.
  }
  server.kernel.Close(node, OpenedAs<OpenFile>(info).is_mappable, now ? &*now : nullptr);
  server.Release(info->fh);
}

// ESTALE makes the kernel look the name up again, and so find what has replaced the file.
void OnOpen(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  Open(server, node, *info);
  if (fuse_reply_open(request, info) != 0) Close(server, node, info);
}

void OnCreate(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
              fuse_file_info* info) {
  fuse_entry_param reply{};
  try {
    reply = server.EntryReply(server.volume->Create(parent, name, NewNodeOf(request, mode)));
  } catch (const FileError& error) {
    // Another command has just made it. The kernel starts again, and checks its permissions.
    if (error.number() != EEXIST || (info->flags & O_EXCL) != 0) throw;
    throw FileError(ESTALE, name);
  }
  server.SyncIf(server.options.sync);
  Open(server, reply.ino, *info);
  if (fuse_reply_create(request, &reply, info) != 0) Close(server, reply.ino, info);
}

void OnRead(Server& server, fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
            fuse_file_info* info) {
  server.kernel.NoteRead(node, {static_cast<uint64_t>(offset), size});
  FileOf(info).Borrow({static_cast<uint64_t>(offset), size}, [&](VolumeFile::Pieces pieces) {
    std::vector<iovec> vectors;
    std::vector<uint8_t> joined;
    for (const std::span<const uint8_t> piece : pieces) {
      if (pieces.size() > kMaxReplyPieces) {
        joined.insert(joined.end(), piece.begin(), piece.end());
      } else {
        vectors.push_back({const_cast<uint8_t*>(piece.data()), piece.size()});
      }
    }
    if (vectors.empty()) vectors.push_back({joined.data(), joined.size()});
    fuse_reply_iov(request, vectors.data(), static_cast<int>(vectors.size()));
  });
}

void OnWrite(Server& server, fuse_req_t request, fuse_ino_t node, const char* bytes, size_t size,
             off_t offset, fuse_file_info* info) {
  auto& opened = OpenedAs<OpenFile>(info);
  const std::optional<Timestamp> kept_mtime = server.kernel.NoteWrite(node, info->writepage != 0);
  size_t count = 0;
  try {
    count = opened.file.Write(static_cast<uint64_t>(offset),
                              {reinterpret_cast<const uint8_t*>(bytes), size});
    // The kernel takes no count from the write of a mapped page.
    if (count != size && info->writepage != 0) throw FileError(ENOSPC, "a mapped page");
    if (kept_mtime) server.volume->Change(node, {.mtime = kept_mtime});
    fuse_reply_write(request, count);
  } catch (...) {
    fuse_reply_err(request, CurrentErrno(server));
  }
  if (count != size) server.DropCachedPages(node, offset, size);
}

// Every write goes to new space, so none can be set aside. It is only checked that there is some.
void OnAllocate(Server& server, fuse_req_t request, fuse_ino_t node, int mode, off_t offset,
                off_t length, fuse_file_info* info) {
  const ByteRange range{static_cast<uint64_t>(offset), static_cast<uint64_t>(length)};
  const int action = mode & ~FALLOC_FL_KEEP_SIZE;
  if (action != 0 && action != FALLOC_FL_PUNCH_HOLE && action != FALLOC_FL_ZERO_RANGE) {
    return void(fuse_reply_err(request, EOPNOTSUPP));
  }
  const uint64_t size = server.volume->Stat(node).size;
  if (action != 0) {
    FileOf(info).Punch(range);
    server.kernel.NotePunch(node, range);
  } else if (range.end() > size &&
             range.end() - std::max(size, range.offset) > server.volume->Space().free_bytes) {
    return void(fuse_reply_err(request, ENOSPC));
  }
  if ((mode & FALLOC_FL_KEEP_SIZE) == 0 && range.end() > size) {
    server.volume->Change(node, {.size = range.end()});
  }
  server.SyncIf(server.options.sync);
  fuse_reply_err(request, 0);
}

// Answers with the outcome of the file's commits.
void ReplyOnCommits(Server& server, fuse_req_t request, fuse_ino_t node, VolumeFile& file,
                    void (VolumeFile::*check)()) {
  server.kernel.NoteWrittenBack(node);
  try {
    (file.*check)();
    fuse_reply_err(request, 0);
  } catch (...) {
    fuse_reply_err(request, CurrentErrno(server));
    server.DropCachedPages(node);
  }
}

void OnFlush(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  ReplyOnCommits(server, request, node, FileOf(info), &VolumeFile::Check);
}

void OnSync(Server& server, fuse_req_t request, fuse_ino_t node, int, fuse_file_info* info) {
  ReplyOnCommits(server, request, node, FileOf(info), &VolumeFile::Sync);
}

void OnRelease(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  Close(server, node, info);
  fuse_reply_err(request, 0);
}

}  // namespace

// Locks have no handlers, which leaves them to the kernel.
void AddFileOperations(fuse_lowlevel_ops& operations) {
  operations.open = Guarded<OnOpen>;
  operations.create = Guarded<OnCreate>;
  operations.read = Guarded<OnRead>;
  operations.write = Guarded<OnWrite>;
  operations.fallocate = Guarded<OnAllocate>;
  operations.flush = Guarded<OnFlush>;
  operations.fsync = Guarded<OnSync>;
  operations.release = Guarded<OnRelease>;
}

}  // namespace weft::mount
