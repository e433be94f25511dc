// Requests on open files.
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <ctime>

#include "mount/server.h"

namespace weft::mount {
namespace {

// Well below the most that one system call takes.
constexpr size_t kMaxReplyPieces = 512;

// Older versions of libfuse lack the field.
template <typename Info>
void SkipFlush(Info& info) {
  if constexpr (requires { info.noflush; }) info.noflush = 1;
}

void Open(Server& server, VolumeFile file, fuse_file_info& info) {
  std::call_once(server.first_open, server.before_first_open);
  const int access = info.flags & O_ACCMODE;
  if (server.kernel.Open(file.entry(), access == O_RDWR)) info.keep_cache = 1;
  if (access == O_RDONLY) SkipFlush(info);
  info.fh = server.Keep({std::move(file), access});
}

// Reads that the cache answers never reach the server, so a file counts as read when it is closed.
void SetAccessTime(Server& server, NodeId node) {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  try {
    server.volume->Change(
        node, {.atime = {{now.tv_sec, static_cast<uint32_t>(now.tv_nsec)}}, .keep_ctime = true});
  } catch (const Error&) {
    return;  // As on any file system, a read does not fail for want of its atime.
  }
}

void Close(Server& server, const fuse_file_info& info) {
  const OpenFile& opened = Opened(&info);
  const NodeId node = opened.file.entry().inode;
  if (server.strictatime && opened.access != O_WRONLY) SetAccessTime(server, node);
  std::optional<Entry> now;
  try {
    now = server.volume->Stat(node);
  } catch (const Error&) {
    now.reset();  // The next open reports it, or drops the pages.
  }
  server.kernel.Close(node, opened.access == O_RDWR, now ? &*now : nullptr);
  server.Close(info.fh);
}

// ESTALE makes the kernel look the name up again, and so find what has replaced the file.
void OnOpen(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  Open(server, server.volume->Open(node, (info->flags & O_ACCMODE) != O_RDONLY), *info);
  if (fuse_reply_open(request, info) != 0) Close(server, *info);
}

void ReplyWithNewFile(Server& server, fuse_req_t request, VolumeFile file, fuse_file_info* info) {
  server.ReplyWithEntry(Entry(file.entry()), [&](const fuse_entry_param& reply) {
    Open(server, std::move(file), *info);
    if (fuse_reply_create(request, &reply, info) == 0) return true;
    Close(server, *info);
    return false;
  });
}

void OnCreate(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
              fuse_file_info* info) {
  NodeId node = 0;
  try {
    node = server.volume->Create(parent, name, NewNodeOf(request, mode)).inode;
  } catch (const FileError& error) {
    // Another command has just made it. The kernel starts again, and checks its permissions.
    if (error.number() != EEXIST || (info->flags & O_EXCL) != 0) throw;
    throw FileError(ESTALE, name);
  }
  server.AfterChangeToName();
  ReplyWithNewFile(server, request,
                   server.volume->Open(node, (info->flags & O_ACCMODE) != O_RDONLY), info);
}

#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 17)
void OnCreateUnnamed(Server& server, fuse_req_t request, fuse_ino_t parent, mode_t mode,
                     fuse_file_info* info) {
  ReplyWithNewFile(server, request, server.volume->CreateUnnamed(parent, NewNodeOf(request, mode)),
                   info);
}
#endif

void OnRead(Server& server, fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
            fuse_file_info* info) {
  const ByteRange range{static_cast<uint64_t>(offset), size};
  server.kernel.NoteRead(node, range);
  Opened(info).file.Borrow(range, [&](VolumeFile::Pieces pieces) {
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

// The kernel has the bytes in its pages already, and may go on showing those that are refused.
void Write(Server& server, fuse_req_t request, VolumeFile& file, uint64_t offset,
           std::span<const uint8_t> bytes, bool is_write_back) {
  const NodeId node = file.entry().inode;
  const auto drop_pages = [&] {
    server.kernel.NoteWrongPages(node);
    server.invalidator.Add(node, {offset, bytes.size()});
  };
  size_t count = 0;
  try {
    const std::optional<Timestamp> kept_mtime = server.kernel.NoteWrite(node, is_write_back);
    count = file.Write(offset, bytes);
    // The kernel takes no count from a write-back.
    if (is_write_back && count != bytes.size()) throw FileError(ENOSPC, "a mapped page");
    if (kept_mtime) server.volume->Change(node, {.mtime = kept_mtime});
  } catch (...) {
    drop_pages();
    throw;
  }
  if (count != bytes.size()) {
    drop_pages();
  } else if (!is_write_back && server.kernel.TakeDoubt(node)) {
    // Its pages may have been dropped while it waited, and read again without it.
    server.invalidator.Add(node, {offset, count});
  }
  fuse_reply_write(request, count);
}

void OnWrite(Server& server, fuse_req_t request, fuse_ino_t, const char* data, size_t size,
             off_t start, fuse_file_info* info) {
  VolumeFile* file = &Opened(info).file;
  const auto offset = static_cast<uint64_t>(start);
  const std::span bytes(reinterpret_cast<const uint8_t*>(data), size);
  if (info->writepage == 0) return Write(server, request, *file, offset, bytes, false);
  server.QueueWriteBack([=, copy = std::vector(bytes.begin(), bytes.end())] {
    Handle(request, [&](Server& same) { Write(same, request, *file, offset, copy, true); });
  });
}

bool MayFit(Server& server, uint64_t bytes) {
  const VolumeSpace space = server.volume->Space();
  return bytes <= space.free_bytes + space.unused_bytes;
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
    Opened(info).file.Punch(range);
    server.kernel.NotePunch(node, range);
  } else if (range.end() > size && !MayFit(server, range.end() - std::max(size, range.offset))) {
    return void(fuse_reply_err(request, ENOSPC));
  }
  if ((mode & FALLOC_FL_KEEP_SIZE) == 0 && range.end() > size) {
    server.volume->Change(node, {.size = range.end()});
  }
  server.AfterChangeToInode();
  fuse_reply_err(request, 0);
}

// The kernel writes both files' dirty pages back before this, and drops the target's afterwards. It
// would lose what a mapping stores in between, so EXDEV has it copy through its pages instead.
void OnCopy(Server& server, fuse_req_t request, fuse_ino_t, off_t from, fuse_file_info* source,
            fuse_ino_t node, off_t to, fuse_file_info* target, size_t length, int) {
  if (server.kernel.MayBeMapped(node)) return void(fuse_reply_err(request, EXDEV));
  constexpr size_t kMaxCopyBytes = size_t{2} << 30;  // The reply has 32 bits.
  const auto offset = static_cast<uint64_t>(to);
  const uint64_t count = Opened(target).file.CloneFrom(
      Opened(source).file, {static_cast<uint64_t>(from), std::min(length, kMaxCopyBytes)}, offset);
  server.kernel.NotePunch(node, {offset, count});
  server.AfterChangeToInode();
  fuse_reply_write(request, count);
}

void OnFlush(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  server.kernel.NoteWrittenBack(node);
  Opened(info).file.Check();
  fuse_reply_err(request, 0);
}

void OnSync(Server& server, fuse_req_t request, fuse_ino_t node, int, fuse_file_info* info) {
  server.kernel.NoteWrittenBack(node);
  Opened(info).file.Sync();
  fuse_reply_err(request, 0);
}

void OnRelease(Server& server, fuse_req_t request, fuse_ino_t, fuse_file_info* info) {
  Close(server, *info);
  fuse_reply_err(request, 0);
}

}  // namespace

// Locks have no handlers, which leaves them to the kernel.
void AddFileOperations(fuse_lowlevel_ops& operations) {
  operations.open = Guarded<OnOpen>;
  operations.create = Guarded<OnCreate>;
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 17)
  operations.tmpfile = Guarded<OnCreateUnnamed>;
#endif
  operations.read = Guarded<OnRead>;
  operations.write = Guarded<OnWrite>;
  operations.fallocate = Guarded<OnAllocate>;
  operations.copy_file_range = Guarded<OnCopy>;
  operations.flush = Guarded<OnFlush>;
  operations.fsync = Guarded<OnSync>;
  operations.release = Guarded<OnRelease>;
}

}  // namespace weft::mount
