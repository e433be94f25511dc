// Requests on open directories. They need no state of their own.
#include <algorithm>
#include <memory>
#include <vector>

#include "mount/server.h"

namespace weft::mount {
namespace {

void OnOpenDirectory(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  server.volume->Refresh();
  server.volume->Stat(node);
  fuse_reply_open(request, info);
}

// The kernel asks for one part of a listing at a time.
template <bool kWithStatus>
void OnReadDirectory(Server& server, fuse_req_t request, fuse_ino_t node, size_t size, off_t offset,
                     fuse_file_info*) {
  // The kernel offers up to 1 MiB, but drops what does not fit the caller's buffer.
  size = std::min<size_t>(size, kWithStatus ? 128 << 10 : 32 << 10);
  const auto buffer = std::make_unique_for_overwrite<char[]>(size);
  char* const reply = buffer.get();
  size_t used = 0;
  const auto add = [&](const char* name, const fuse_entry_param& found, off_t next) {
    const size_t bytes =
        kWithStatus
            ? fuse_add_direntry_plus(request, &reply[used], size - used, name, &found, next)
            : fuse_add_direntry(request, &reply[used], size - used, name, &found.attr, next);
    if (bytes > size - used) return false;
    used += bytes;
    return true;
  };
  for (; offset < ListingOffsets::kDots; ++offset) {
    const char* name = offset == 0 ? "." : "..";
    const Entry entry = server.volume->LookUp(node, name).value_or(Entry{});
    if (!add(name, {.attr = FileStatus(entry)}, offset + 1)) break;
  }
  std::vector<NodeId> named;
  if (offset >= ListingOffsets::kDots) {
    const std::string after = server.offsets.NameAt(*server.volume, node, offset);
    server.volume->List(node, after, [&](const Entry& entry) {
      const off_t next = server.offsets.NoteListed(entry.name);
      if (!add(entry.name.c_str(), server.Describe(entry), next)) return false;
      if (kWithStatus) named.push_back(entry.inode);
      return true;
    });
  }
  for (const NodeId child : named) server.kernel.Remember(child);
  if (fuse_reply_buf(request, reply, used) == 0) return;
  for (const NodeId child : named) server.Forget(child, 1);
}

void OnSyncDirectory(Server& server, fuse_req_t request, fuse_ino_t, int, fuse_file_info*) {
  server.volume->Sync();
  fuse_reply_err(request, 0);
}

}  // namespace

void AddDirectoryOperations(fuse_lowlevel_ops& operations) {
  operations.opendir = Guarded<OnOpenDirectory>;
  operations.readdir = Guarded<OnReadDirectory<false>>;
  operations.readdirplus = Guarded<OnReadDirectory<true>>;
  operations.fsyncdir = Guarded<OnSyncDirectory>;
}

}  // namespace weft::mount
