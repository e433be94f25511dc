// Where a file has data. A page that may be dirty in a mapping counts, or `cp` would skip it.
#include <unistd.h>

#include <algorithm>

#include "mount/server.h"

namespace weft::mount {
namespace {

std::optional<uint64_t> FindData(Server& server, VolumeFile& file, uint64_t offset) {
  const NodeId node = file.entry().inode;
  const uint64_t size = server.volume->Stat(node).size;
  const auto dirty = server.kernel.NextMaybeDirty(node, offset);
  const uint64_t page = offset / PageBytes() * PageBytes();
  const uint64_t stored = file.FindData(page).value_or(size);
  const uint64_t found = std::min(dirty ? dirty->offset : size,
                                  stored == size ? size : stored / PageBytes() * PageBytes());
  if (std::max(found, offset) >= size) return std::nullopt;
  return std::max(found, offset);
}

std::optional<uint64_t> FindHole(Server& server, VolumeFile& file, uint64_t offset) {
  const NodeId node = file.entry().inode;
  const uint64_t size = server.volume->Stat(node).size;
  if (offset >= size) return std::nullopt;
  while (FindData(server, file, offset) == offset) {
    const auto dirty = server.kernel.NextMaybeDirty(node, offset);
    const uint64_t end = std::max({file.FindHole(offset).value_or(size), offset + 1,
                                   dirty && dirty->offset <= offset ? dirty->end() : 0});
    offset = (end + PageBytes() - 1) / PageBytes() * PageBytes();
  }
  return std::min(offset, size);
}

void OnSeek(Server& server, fuse_req_t request, fuse_ino_t, off_t offset, int whence,
            fuse_file_info* info) {
  const auto find = whence == SEEK_DATA ? FindData : FindHole;
  const auto found = find(server, Opened(info).file, static_cast<uint64_t>(offset));
  if (!found) return void(fuse_reply_err(request, ENXIO));
  fuse_reply_lseek(request, static_cast<off_t>(*found));
}

}  // namespace

void AddHoleOperations(fuse_lowlevel_ops& operations) { operations.lseek = Guarded<OnSeek>; }

}  // namespace weft::mount
